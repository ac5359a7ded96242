#pragma once

#include <absl/status/statusor.h>

#include <string>
#include <vector>

#include "trmpc/client.h"
#include "trmpc/problem_info.h"
#include "trmpc/values.h"

// From the command line's and the core's terms to the client's.
namespace trmpc::cli {

// PROBLEM: a built-in name, or else a file.
absl::StatusOr<ProblemSource> FindProblem(const std::string& name);

// The arguments of --set, each NAME=VALUE.
absl::StatusOr<Options> ParseSettings(const std::vector<std::string>& settings);

client::Problem ToClient(const ProblemSource& source);
client::Options ToClient(const Options& options);
client::Values ToClient(const Values& values);

}  // namespace trmpc::cli
