#pragma once

#include "core/graph/graph.h"

namespace trmpc {

// A cheaper node that equals op(args) up to rounding, or kNoNode. Graph::Apply calls this.
NodeId Simplify(Graph& graph, Op op, const Operands& args);

bool IsSumOfSquares(const Graph& graph, NodeId id);

}  // namespace trmpc
