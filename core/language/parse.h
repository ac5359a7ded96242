#pragma once

#include <absl/status/statusor.h>

#include <string_view>

#include "core/graph/problem.h"

namespace trmpc {

// Reads a problem from the bytes of its file. An error gives `name`, line and column, the line
// itself and a hint; past a limit it is RESOURCE_EXHAUSTED, and otherwise INVALID_ARGUMENT.
absl::StatusOr<Problem> ParseProblem(std::string_view name, std::string_view bytes);

}  // namespace trmpc
