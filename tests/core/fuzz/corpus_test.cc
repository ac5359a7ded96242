#include <gtest/gtest.h>

#include <filesystem>

#include "tests/core/fuzz/problem_target.h"
#include "tests/support/file_text.h"

namespace trmpc::testing {
namespace {

TEST(FuzzCorpus, BreaksNoPromise) {
  int files = 0;
  for (const auto& entry :
       std::filesystem::directory_iterator(TRMPC_SOURCE_DIR "/tests/core/fuzz/corpus")) {
    EXPECT_EQ(TryProblemText(testing::FileText(entry.path())), absl::OkStatus()) << entry.path();
    ++files;
  }
  EXPECT_GE(files, 6);
}

}  // namespace
}  // namespace trmpc::testing
