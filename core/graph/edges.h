#pragma once

#include <cstdint>
#include <vector>

#include "core/graph/problem.h"

// An edge is a smooth function whose zero is the border of a constraint, or a kink of the cost.
// A quadratic model cannot see across either, so refinement is told of them one by one.
namespace trmpc {

struct Edge {
  NodeId value = kNoNode;
  NodeId applies = kNoNode;  // A condition
  bool equality = false;     // A constraint's: it is to be 0, and not just at most 0.
  // A kink's. Besides what its present slope says, the cost has max(lower * value, upper * value).
  NodeId lower = kNoNode;
  NodeId upper = kNoNode;
};

struct ConditionEdges {
  std::vector<Edge> edges;
  NodeId blind_violation = kNoNode;  // Of the comparisons that have no slope to follow
};

// Of an `or`, the edges of the branch that is nearest to holding apply. A condition of more than
// `most` comparisons becomes one edge: that of its worst.
ConditionEdges EdgesOfCondition(Graph& graph, NodeId condition, int most);

struct Kinks {
  std::vector<Edge> edges;  // Of abs, max and -min
  // A length has no curvature along itself, so a model would run through its tip. This node has
  // no value and no slope, and the curvature that stops there.
  NodeId tips = kNoNode;
};

// The convex kinks that `cost` is linear in; at most about `most` of them.
Kinks KinksOfCost(Graph& graph, NodeId cost, int most);

}  // namespace trmpc
