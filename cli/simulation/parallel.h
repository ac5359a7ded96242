#pragma once

#include <absl/functional/function_ref.h>
#include <absl/status/status.h>

#include <string_view>

namespace trmpc::cli {

// Runs job(0) to job(count - 1) on `threads` threads (0 for one a core), with a progress bar if
// stderr is a terminal. After an error no job starts, and that of the lowest job is returned.
absl::Status RunJobs(std::string_view title, int count, int threads,
                     absl::FunctionRef<absl::Status(int)> job);

}  // namespace trmpc::cli
