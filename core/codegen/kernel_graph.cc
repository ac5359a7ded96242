#include "core/codegen/kernel_graph.h"

#include <algorithm>
#include <cmath>
#include <unordered_set>

#include "core/graph/expr.h"
#include "core/graph/rewrite.h"

namespace trmpc {
namespace {

// For these the last bit of an operand can decide the result, as in floor(x / 0.1).
bool IsKnifeEdge(Op op) { return op == Op::kFloor || op == Op::kMod || IsCondition(op); }

// Copies `roots` with the step's length fixed. A division by what all samples share becomes a
// product, which is several times faster.
std::vector<NodeId> CopyForKernel(const Problem& problem, std::span<const NodeId> roots,
                                  Graph& to) {
  const Graph& from = problem.graph;
  std::unordered_set<NodeId> exact;
  for (const NodeId id : from.Reachable(roots)) {
    if (IsKnifeEdge(from[id].op))
      exact.insert(from[id].operands().begin(), from[id].operands().end());
  }
  return Rewrite(from, roots, to, [&](NodeId id, const Operands& args) {
    if (from[id].Is(Input::kStepLength)) return to.Constant(problem.dt);
    if (from[id].op != Op::kDiv || !VariesBySample(to[args[0]]) || VariesBySample(to[args[1]]) ||
        exact.contains(id) || !std::isnormal(1 / to.ConstantValue(args[1]).value_or(1))) {
      return kNoNode;
    }
    return (Expr{&to, args[0]} * (1 / Expr{&to, args[1]})).id;
  });
}

}  // namespace

KernelGraph::KernelGraph(const Problem& problem)
    : states(static_cast<int>(problem.states.size())),
      controls(static_cast<int>(problem.controls.size())),
      horizon(problem.horizon) {
  std::vector<NodeId> roots = problem.next;
  for (const Tracker& tracker : problem.trackers)
    roots.insert(roots.end(), tracker.next.begin(), tracker.next.end());
  const int carried = static_cast<int>(roots.size());
  const std::array groups = {std::pair{&problem.terms, &cost},
                             std::pair{&problem.requirements, &violation},
                             std::pair{&problem.barriers, &barrier}};
  for (const auto& [terms, total] : groups) {
    for (const Term& term : *terms) roots.insert(roots.end(), {term.stage, term.terminal});
  }
  next = CopyForKernel(problem, roots, graph);

  auto copy = next.begin() + carried;
  for (const auto& [terms, total] : groups) {
    total->stage = total->terminal = graph.Constant(0);
    for (size_t i = 0; i < terms->size(); ++i) {
      total->stage = graph.Apply(Op::kAdd, total->stage, *copy++);
      total->terminal = graph.Apply(Op::kAdd, total->terminal, *copy++);
    }
  }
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

int CountOperations(const Graph& graph, std::span<const NodeId> roots) {
  return static_cast<int>(std::ranges::count_if(graph.Reachable(roots), [&](NodeId id) {
    return VariesBySample(graph[id]) && graph[id].op != Op::kInput;
  }));
}

}  // namespace trmpc
