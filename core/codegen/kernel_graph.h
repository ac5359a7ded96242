#pragma once

#include <span>
#include <vector>

#include "core/graph/problem.h"

namespace trmpc {

// What a kernel computes: one step of a problem, at its own dt and with its terms summed.
struct KernelGraph {
  KernelGraph() = default;
  explicit KernelGraph(const Problem& problem);

  // The inputs that differ between samples, numbered in this order: states, tracker slots, controls
  // and previous controls. The first two make up what is `carried` from step to step.
  int RowOf(const Node& input) const;
  int carried() const { return static_cast<int>(next.size()); }
  int rows() const { return carried() + 2 * controls; }

  std::vector<NodeId> StageOutputs() const;  // `next`, the stage's cost, its violation
  std::vector<NodeId> AllOutputs() const;    // Those, then the terminal cost and violation

  Graph graph;
  int states = 0;
  int controls = 0;
  int horizon = 0;
  std::vector<NodeId> next;  // One for each carried row
  Term cost;
  Term violation;
  std::vector<Condition> conditions;
};

}  // namespace trmpc
