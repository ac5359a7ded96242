#pragma once

#include "core/graph/problem.h"

namespace trmpc {

// A node that is 0 where `condition` holds, and elsewhere says how far it is from holding: the gap
// of a comparison, summed over `and` and the least over `or`. NaN where a comparison meets NaN.
NodeId Violation(Graph& graph, NodeId condition);

// `condition`, and all that `and`, `or`, `not` and `where` make it of; operands first.
std::vector<NodeId> LogicalParts(const Graph& graph, NodeId condition);

// `measure` at the steps where the condition must hold, and `otherwise` at the others.
Term OverPlan(Graph& graph, const Condition& condition, NodeId measure, double otherwise);

}  // namespace trmpc
