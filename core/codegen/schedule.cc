#include "core/codegen/schedule.h"

#include <algorithm>
#include <map>
#include <unordered_set>

#include "core/codegen/kernel_graph.h"

namespace trmpc {
namespace {

constexpr int kLightestSkipped = 8;  // Less work than this is cheaper than a jump.
constexpr int kLongestSkipped = 300;

bool IsWork(const Node& node) { return VariesBySample(node) && node.op != Op::kInput; }

// The operations that nothing needs but one use of `root`.
std::vector<NodeId> OnlyNeededBy(const Graph& graph, NodeId root, const std::vector<int>& uses) {
  std::unordered_map<NodeId, int> released;
  std::vector<NodeId> own;
  const auto release = [&](NodeId id) {
    if (IsWork(graph[id]) && ++released[id] == uses[id]) own.push_back(id);
  };
  release(root);
  for (size_t i = 0; i < own.size(); ++i) {
    if (own.size() > kLongestSkipped) return {};
    std::ranges::for_each(graph[own[i]].operands(), release);
  }
  std::ranges::sort(own);
  return own;
}

int WeightOf(const Graph& graph, std::span<const NodeId> nodes) {
  int weight = 0;
  for (const NodeId id : nodes) weight += InlineWeight(graph[id].op);
  return weight;
}

void PairSinesWithCosines(const Graph& graph, std::span<const NodeId> nodes,
                          std::unordered_map<NodeId, NodeId>& partner) {
  std::unordered_map<NodeId, NodeId> first_of_angle;
  for (const NodeId id : nodes) {
    if (graph[id].op != Op::kSin && graph[id].op != Op::kCos) continue;
    const auto [first, added] = first_of_angle.emplace(graph[id].args[0], id);
    if (added) continue;
    partner[id] = first->second;
    partner[first->second] = id;
  }
}

void PairNeighbouringCells(const Graph& graph, std::span<const NodeId> nodes,
                           std::unordered_map<NodeId, NodeId>& partner) {
  std::map<std::pair<int, NodeId>, NodeId> unpaired;  // By table and index
  for (const NodeId id : nodes) {
    if (graph[id].op != Op::kLookupCell) continue;
    const Node& index = graph[graph[id].args[0]];
    auto left = unpaired.end();
    for (int one = 0; one < 2 && index.op == Op::kAdd; ++one) {
      if (graph.IsConstant(index.args[one], 1))
        left = unpaired.find({graph[id].index, index.args[1 - one]});
    }
    if (left == unpaired.end()) {
      unpaired[{graph[id].index, graph[id].args[0]}] = id;
    } else {
      partner[id] = left->second;
      partner[left->second] = id;
      unpaired.erase(left);
    }
  }
}

}  // namespace

int InlineWeight(Op op) {
  if (op == Op::kPow || op == Op::kErf) return 80;
  if (op == Op::kSin || op == Op::kCos) return 20;
  if ((op >= Op::kTan && op <= Op::kLog) || op == Op::kAtan2) return 30;
  if (op == Op::kWrap || op == Op::kMod || op == Op::kHypot || ReadsTable(op)) return 12;
  return 1;
}

Schedule::Schedule(const Graph& graph, std::span<const NodeId> outputs) {
  std::vector<NodeId> work = graph.Reachable(outputs);
  std::erase_if(work, [&](NodeId id) { return !IsWork(graph[id]); });
  weight = WeightOf(graph, work);
  has_flow = std::ranges::any_of(
      work, [&](NodeId id) { return graph[id].op == Op::kLoop || graph[id].IsSeldom(); });

  std::vector<int> uses(graph.size());
  for (const NodeId id : outputs) ++uses[id];
  for (const NodeId id : work) {
    for (const NodeId operand : graph[id].operands()) ++uses[operand];
  }
  std::unordered_set<NodeId> skippable;
  for (auto id = work.rbegin(); id != work.rend(); ++id) {
    const Node& node = graph[*id];
    if (node.op != Op::kSelect || graph[node.args[0]].reads != SetOf(Input::kValue) ||
        skippable.contains(*id))
      continue;
    std::vector<NodeId> own = OnlyNeededBy(graph, node.args[1], uses);
    if (WeightOf(graph, own) < kLightestSkipped) continue;
    skippable.insert(own.begin(), own.end());
    PairSinesWithCosines(graph, own, partner);
    PairNeighbouringCells(graph, own, partner);
    optional[*id] = std::move(own);
  }
  std::erase_if(work, [&](NodeId id) { return skippable.contains(id); });
  PairSinesWithCosines(graph, work, partner);
  PairNeighbouringCells(graph, work, partner);
  order = std::move(work);
}

}  // namespace trmpc
