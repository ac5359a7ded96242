#include "core/graph/rewrite.h"

#include <algorithm>

namespace trmpc {

std::vector<NodeId> Rewrite(const Graph& from, std::span<const NodeId> roots, Graph& to,
                            absl::FunctionRef<NodeId(NodeId, const Operands&)> replace) {
  const std::vector<NodeId> order = from.Reachable(roots);
  std::vector<NodeId> made(order.size());
  const auto image = [&](NodeId id) {
    return made[std::ranges::lower_bound(order, id) - order.begin()];
  };
  for (size_t i = 0; i < order.size(); ++i) {
    const Node node = from[order[i]];
    Operands args = node.args;
    std::ranges::transform(node.operands(), args.begin(), image);
    made[i] = replace(order[i], args);
    if (made[i] != kNoNode) continue;
    made[i] = node.op == Op::kConstant ? to.Constant(node.value)
              : node.op == Op::kInput  ? to.Leaf(node.input, node.index)
                                       : to.Apply(node.op, args, node.index);
  }
  std::vector<NodeId> result(roots.size());
  std::ranges::transform(roots, result.begin(), image);
  return result;
}

std::vector<NodeId> Substitute(Graph& graph, std::span<const NodeId> roots, Input input,
                               std::span<const NodeId> values) {
  return Rewrite(graph, roots, graph, [&](NodeId id, const Operands&) {
    if (graph[id].Is(input)) return values[graph[id].index];
    return graph[id].reads & SetOf(input) ? kNoNode : id;
  });
}

}  // namespace trmpc
