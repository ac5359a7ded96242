#include <filesystem>
#include <fstream>

#include "tests/server/fuzz/targets.h"

// The last argument is the corpus folder, which gets the seeds.
extern "C" int LLVMFuzzerInitialize(int* argc, char*** argv) {
  const std::filesystem::path corpus = (*argv)[*argc - 1];
  if (!std::filesystem::is_directory(corpus)) return 0;
  int number = 0;
  for (const std::string& seed : trmpc::testing::FuzzSeeds()) {
    std::ofstream(corpus / ("seed-" + std::to_string(number++)), std::ios::binary) << seed;
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  trmpc::testing::FuzzService({reinterpret_cast<const char*>(data), size});
  return 0;
}
