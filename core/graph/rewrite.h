#pragma once

#include <absl/functional/function_ref.h>

#include <span>
#include <vector>

#include "core/graph/graph.h"

namespace trmpc {

// Builds `roots` of `from` anew in `to`, which may be the same graph, and returns the new roots.
// `replace` sees each old node, operands first, with its operands' new ids. It returns the node of
// `to` that stands for it, or kNoNode to copy it.
std::vector<NodeId> Rewrite(const Graph& from, std::span<const NodeId> roots, Graph& to,
                            absl::FunctionRef<NodeId(NodeId id, const Operands& args)> replace);

// `roots` with input i of this kind replaced by values[i].
std::vector<NodeId> Substitute(Graph& graph, std::span<const NodeId> roots, Input input,
                               std::span<const NodeId> values);

}  // namespace trmpc
