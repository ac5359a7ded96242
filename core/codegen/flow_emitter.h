#pragma once

#include <absl/status/statusor.h>

#include <functional>
#include <span>
#include <vector>

#include "core/codegen/node_emitter.h"

namespace trmpc {

// Writes work that is large, or has loops or guards, as calls of small functions that pass values
// through the stack. The time to compile then grows in step with the work as it is written.
absl::StatusOr<std::vector<Vec>> EmitFlow(Lanes& lanes, const Graph& graph,
                                          const UniformLayout& layout, const Schedule& schedule,
                                          const SharedData& shared, std::span<const NodeId> outputs,
                                          const std::function<Vec(NodeId)>& input);

}  // namespace trmpc
