#include "core/graph/loop.h"

#include <algorithm>

namespace trmpc {

std::vector<NodeId> Repeat(Graph& graph, Input kind, std::span<const NodeId> start, int most_rounds,
                           absl::FunctionRef<Round(std::span<const NodeId>)> body) {
  const int count = static_cast<int>(start.size()), kind_index = static_cast<int>(kind);
  std::vector<NodeId> variables, first(start.begin(), start.end());
  for (int i = 0; i < count; ++i) variables.push_back(graph.Leaf(kind, i));
  Round round = body(variables);

  NodeId again = graph.Constant(1);
  if (round.again != kNoNode) {
    const NodeId running = graph.Leaf(kind, count);
    for (int i = 0; i < count; ++i)
      round.next[i] = graph.Apply(Op::kSelect, running, round.next[i], variables[i]);
    first.push_back(again);
    round.next.push_back(again = graph.Apply(Op::kAnd, running, round.again));
  }

  NodeId carries = graph.Constant(0);
  for (size_t i = first.size(); i-- > 0;)
    carries = graph.Apply(Op::kCarry, {first[i], round.next[i], carries}, kind_index);
  const NodeId loop =
      graph.Apply(Op::kLoop, {carries, again, graph.Constant(most_rounds)}, kind_index);
  std::vector<NodeId> results;
  for (int i = 0; i < count; ++i) results.push_back(graph.Apply(Op::kResult, Operands{loop}, i));
  return results;
}

bool HasLoops(const Graph& graph, std::span<const NodeId> roots) {
  return std::ranges::any_of(graph.Reachable(roots),
                             [&](NodeId id) { return graph[id].op == Op::kLoop; });
}

}  // namespace trmpc
