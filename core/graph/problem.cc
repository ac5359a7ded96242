#include "core/graph/problem.h"

#include <algorithm>

namespace trmpc {

bool Problem::has_mechanism() const { return std::ranges::count(of_mechanism, true) > 0; }

std::vector<bool> Problem::ValuesReadBy(std::span<const NodeId> roots) const {
  std::vector<bool> read(values.size());
  for (const NodeId id : graph.Reachable(roots)) {
    const Node& node = graph[id];
    if (node.op == Op::kLookup && node.index == kValueTable)
      return std::vector<bool>(values.size(), true);
    if (node.Is(Input::kValue)) read[node.index] = true;
  }
  return read;
}

}  // namespace trmpc
