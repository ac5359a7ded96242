#pragma once

#include <span>
#include <unordered_set>
#include <vector>

#include "core/graph/graph.h"

namespace trmpc {

// Derivatives as new nodes of the same graph. Where a function jumps its derivative is 0, and at a
// kink it is that of one side. What is 0 by structure is the constant 0. They do not see into
// loops.

// Whether an operation has no slope by any operand.
bool IsLevel(Op op);

// The derivative of each of `outputs` by the leaf `variable`, in forward mode.
std::vector<NodeId> Differentiate(Graph& graph, std::span<const NodeId> outputs, NodeId variable);

// The derivative of `output` by each of the leaves `variables`, in reverse mode.
std::vector<NodeId> Gradient(Graph& graph, NodeId output, std::span<const NodeId> variables);

// Those nodes behind `outputs` that have a slope by some of the `inputs`.
std::unordered_set<NodeId> SlopedNodes(const Graph& graph, std::span<const NodeId> outputs,
                                       InputSet inputs);

// Whether `outputs` change with the `inputs` by jumps alone: they read some, and have no slope by
// any.
bool OnlyJumps(const Graph& graph, std::span<const NodeId> outputs, InputSet inputs);

}  // namespace trmpc
