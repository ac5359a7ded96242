#pragma once

#include <span>
#include <unordered_map>
#include <vector>

#include "core/graph/graph.h"

namespace trmpc {

// The order in which a kernel does its work.
struct Schedule {
  Schedule(const Graph& graph, std::span<const NodeId> outputs);

  // Operations that differ between samples, operands first, without those in `optional`.
  std::vector<NodeId> order;
  // For a select on a live value, such as "row 7 is present": the operations that only its first
  // branch needs. The kernel jumps over them, so absent rows cost nothing.
  std::unordered_map<NodeId, std::vector<NodeId>> optional;
  // Pairs that are cheaper together, each way round: an angle's sine and cosine, and a map's cell
  // and the next.
  std::unordered_map<NodeId, NodeId> partner;
  // Roughly how many instructions all of it takes with every function inline.
  int weight = 0;
  // It has loops or seldom branches, for which `order` will not do. See Flow.
  bool has_flow = false;
};

// Roughly how many instructions this operation takes inline.
int InlineWeight(Op op);

}  // namespace trmpc
