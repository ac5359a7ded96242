#include <cstdint>
#include <cstdio>
#include <cstdlib>

#include "tests/core/fuzz/problem_target.h"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const absl::Status status =
      trmpc::testing::TryProblemText({reinterpret_cast<const char*>(data), size});
  if (status.ok()) return 0;
  std::fprintf(stderr, "%s\n", status.ToString().c_str());
  std::abort();
}
