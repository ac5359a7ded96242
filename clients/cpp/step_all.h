#pragma once

#include <span>
#include <vector>

#include "clients/cpp/line.h"

namespace trmpc::client {

// Finishes the steps that these lines have prepared. Those on one server go as one message, on the
// stream of one of them. A line that is behind or reconnecting goes its own way meanwhile.
std::vector<absl::StatusOr<Reply>> FinishSteps(std::span<Line* const> lines, double timeout);

}  // namespace trmpc::client
