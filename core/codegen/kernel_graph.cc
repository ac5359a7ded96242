#include "core/codegen/kernel_graph.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <unordered_set>

#include "core/graph/expr.h"
#include "core/graph/rewrite.h"

namespace trmpc {
namespace {

// For these the last bit of an operand can decide the result, as in floor(x / 0.1).
bool IsKnifeEdge(Op op) {
  return op == Op::kFloor || op == Op::kRound || op == Op::kMod || IsCondition(op);
}

// Makes the nodes of products. A factor that all samples share joins another such factor further
// in, where the product is worked out once for all.
class Products {
 public:
  explicit Products(Graph& graph) : graph_(graph) {}

  // `used_once`: nothing else needs the result, so a later factor may join it.
  NodeId Make(NodeId a, NodeId b, bool used_once) {
    if (!VariesBySample(graph_[a])) std::swap(a, b);
    NodeId product = kNoNode;
    if (!VariesBySample(graph_[b]))
      product = graph_[a].op == Op::kMul ? Join(a, b, 0) : Distribute(a, b);
    if (product == kNoNode) product = graph_.Apply(Op::kMul, a, b);
    if (used_once && VariesBySample(graph_[product])) open_.insert(product);
    return product;
  }

  NodeId MakeSum(Op op, NodeId a, NodeId b, bool used_once) {
    const NodeId sum = graph_.Apply(op, a, b);
    if (used_once) open_.insert(sum);
    return sum;
  }

 private:
  // Over a sum, if one term takes the factor in and the other is the same in each stage of a step.
  NodeId Distribute(NodeId sum, NodeId shared) {
    const Node node = graph_[sum];
    if ((node.op != Op::kAdd && node.op != Op::kSub) || !open_.contains(sum)) return kNoNode;
    for (int i = 0; i < 2; ++i) {
      const Node steady = graph_[node.args[i]];
      if (VariesBySample(steady) && !steady.Is(Input::kControl)) continue;
      std::array<NodeId, 2> terms;
      if ((terms[1 - i] = Join(node.args[1 - i], shared, 0)) == kNoNode) continue;
      terms[i] = graph_.Apply(Op::kMul, node.args[i], shared);
      return graph_.Apply(node.op, terms[0], terms[1]);
    }
    return kNoNode;
  }

  NodeId Join(NodeId product, NodeId shared, int depth) {
    constexpr int kDeepest = 4;
    const Node node = graph_[product];
    if (node.op != Op::kMul || !open_.contains(product) || depth > kDeepest) return kNoNode;
    for (int i = 0; i < 2; ++i) {
      const NodeId joined = VariesBySample(graph_[node.args[i]])
                                ? Join(node.args[i], shared, depth + 1)
                                : graph_.Apply(Op::kMul, node.args[i], shared);
      if (joined != kNoNode) return graph_.Apply(Op::kMul, joined, node.args[1 - i]);
    }
    return kNoNode;
  }

  Graph& graph_;
  std::unordered_set<NodeId> open_;
};

// Copies `roots` with the step's length fixed. A division by what all samples share becomes a
// product, which is several times faster.
std::vector<NodeId> CopyForKernel(const Problem& problem, std::span<const NodeId> roots,
                                  Graph& to) {
  const Graph& from = problem.graph;
  std::unordered_set<NodeId> exact;
  std::vector<int> uses(from.size());
  for (const NodeId id : roots) ++uses[id];
  for (const NodeId id : from.Reachable(roots)) {
    for (const NodeId operand : from[id].operands()) {
      ++uses[operand];
      if (IsKnifeEdge(from[id].op)) exact.insert(operand);
    }
  }
  Products products(to);
  return Rewrite(from, roots, to, [&](NodeId id, const Operands& args) {
    if (from[id].Is(Input::kStepLength)) return to.Constant(problem.dt);
    if (!VariesBySample(from[id]) || exact.contains(id)) return kNoNode;
    if (from[id].op == Op::kMul) return products.Make(args[0], args[1], uses[id] == 1);
    if (from[id].op == Op::kAdd || from[id].op == Op::kSub)
      return products.MakeSum(from[id].op, args[0], args[1], uses[id] == 1);
    if (from[id].op != Op::kDiv || VariesBySample(to[args[1]]) ||
        !std::isnormal(1 / to.ConstantValue(args[1]).value_or(1))) {
      return kNoNode;
    }
    return products.Make(args[0], (1 / Expr{&to, args[1]}).id, uses[id] == 1);
  });
}

}  // namespace

KernelGraph::KernelGraph(const Problem& problem)
    : states(static_cast<int>(problem.states.size())),
      controls(static_cast<int>(problem.controls.size())),
      horizon(problem.horizon),
      conditions(problem.conditions) {
  std::vector<NodeId> roots = problem.next;
  for (const Tracker& tracker : problem.trackers)
    roots.insert(roots.end(), tracker.next.begin(), tracker.next.end());
  const int carried = static_cast<int>(roots.size());
  const std::array groups = {std::pair{&problem.terms, &cost},
                             std::pair{&problem.requirements, &violation}};
  for (const auto& [terms, total] : groups) {
    for (const Term& term : *terms) roots.insert(roots.end(), {term.stage, term.terminal});
  }
  for (const Condition& condition : conditions) roots.push_back(condition.node);
  next = CopyForKernel(problem, roots, graph);

  auto copy = next.begin() + carried;
  for (const auto& [terms, total] : groups) {
    total->stage = total->terminal = graph.Constant(0);
    for (size_t i = 0; i < terms->size(); ++i) {
      total->stage = graph.Apply(Op::kAdd, total->stage, *copy++);
      total->terminal = graph.Apply(Op::kAdd, total->terminal, *copy++);
    }
  }
  for (Condition& condition : conditions) condition.node = *copy++;
  next.resize(carried);

  // A tracker that only the simulator reads stands still.
  std::vector<NodeId> needed(next.begin(), next.begin() + states);
  needed.insert(needed.end(), {cost.stage, cost.terminal, violation.stage, violation.terminal});
  std::vector<bool> read(carried);
  for (const NodeId id : graph.Reachable(needed)) {
    if (graph[id].Is(Input::kTracker)) read[RowOf(graph[id])] = true;
  }
  for (int row = states; row < carried; ++row) {
    if (!read[row]) next[row] = graph.Leaf(Input::kTracker, row - states);
  }
}

int KernelGraph::RowOf(const Node& input) const {
  switch (input.input) {
    case Input::kState:
      return input.index;
    case Input::kTracker:
      return states + input.index;
    case Input::kControl:
      return carried() + input.index;
    default:
      return carried() + controls + input.index;
  }
}

std::vector<NodeId> KernelGraph::StageOutputs() const {
  std::vector<NodeId> outputs = next;
  outputs.insert(outputs.end(), {cost.stage, violation.stage});
  return outputs;
}

std::vector<NodeId> KernelGraph::AllOutputs() const {
  std::vector<NodeId> outputs = StageOutputs();
  outputs.insert(outputs.end(), {cost.terminal, violation.terminal});
  return outputs;
}

}  // namespace trmpc
