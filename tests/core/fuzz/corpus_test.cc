#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <sstream>

#include "tests/core/fuzz/problem_target.h"

namespace trmpc::testing {
namespace {

TEST(FuzzCorpus, BreaksNoPromise) {
  int files = 0;
  for (const auto& entry :
       std::filesystem::directory_iterator(TRMPC_SOURCE_DIR "/tests/core/fuzz/corpus")) {
    std::ostringstream bytes;
    bytes << std::ifstream(entry.path(), std::ios::binary).rdbuf();
    EXPECT_EQ(TryProblemText(bytes.str()), absl::OkStatus()) << entry.path();
    ++files;
  }
  EXPECT_GE(files, 6);
}

}  // namespace
}  // namespace trmpc::testing
