#include "core/codegen/derivative_graph.h"

#include <algorithm>

#include "core/graph/derivative.h"
#include "core/graph/expr.h"

namespace trmpc {
namespace {

using Entry = Derivatives::Entry;

// These keep compiling well under two seconds, and the Riccati recursion cheaper than sampling.
constexpr int kMostVariables = 96;
constexpr int kMostStepOperations = 12'000;
constexpr int kMostDynamicsNodes = 6'000;
constexpr int kMostCostNodes = 16'000;
constexpr int kMostEntries = 3'000;

class Differentiator {
 public:
  explicit Differentiator(DerivativeGraph& result)
      : result_(result), kernel_(result.kernel), graph_(kernel_.graph) {
    for (int i = 0; i < kernel_.states; ++i) variables_.push_back(graph_.Leaf(Input::kState, i));
    for (const Input input : {Input::kControl, Input::kPreviousControl}) {
      for (int i = 0; i < kernel_.controls; ++i) variables_.push_back(graph_.Leaf(input, i));
    }
  }

  void AddDynamics() {
    const std::span<const NodeId> next = std::span(kernel_.next).first(kernel_.states);
    const std::vector<NodeId> read = graph_.Reachable(next);
    const int limit = graph_.size() + kMostDynamicsNodes;
    for (size_t v = 0; v < variables_.size() && graph_.size() <= limit; ++v) {
      const std::vector<NodeId> column = Differentiate(graph_, next, variables_[v]);
      for (int i = 0; i < kernel_.states; ++i) Add({Entry::kDynamics, i, RowOf(v)}, column[i]);
    }
    if (graph_.size() <= limit) return;
    result_.entries.clear();
    result_.entry_nodes.clear();
    for (size_t v = 0; v < variables_.size(); ++v) {
      if (!std::ranges::binary_search(read, variables_[v])) continue;
      for (int i = 0; i < kernel_.states; ++i)
        result_.entries.push_back({Entry::kDynamics, i, RowOf(v)});
    }
    result_.differenced = static_cast<int>(result_.entries.size());
  }

  bool AddSecondOrder(NodeId output, Entry::Kind slope, Entry::Kind curvature, int limit) {
    const std::vector<NodeId> gradient = Gradient(graph_, output, variables_);
    for (size_t v = 0; v < variables_.size() && graph_.size() <= limit; ++v) {
      Add({slope, RowOf(v), RowOf(v)}, gradient[v]);
      const std::vector<NodeId> column =
          Differentiate(graph_, std::span(gradient).first(v + 1), variables_[v]);
      for (size_t w = 0; w <= v; ++w) Add({curvature, RowOf(w), RowOf(v)}, column[w]);
    }
    return graph_.size() <= limit;
  }

 private:
  int RowOf(size_t variable) const { return kernel_.RowOf(graph_[variables_[variable]]); }

  void Add(Entry entry, NodeId node) {
    if (graph_.IsConstant(node, 0)) return;
    result_.entries.push_back(entry);
    result_.entry_nodes.push_back(node);
  }

  DerivativeGraph& result_;
  KernelGraph& kernel_;
  Graph& graph_;
  std::vector<NodeId> variables_;
};

}  // namespace

std::optional<DerivativeGraph> DerivativeGraph::Build(const KernelGraph& base) {
  if (base.states + 2 * base.controls > kMostVariables ||
      CountOperations(base.graph, base.AllOutputs()) > kMostStepOperations) {
    return std::nullopt;
  }
  DerivativeGraph result{base};
  Graph& graph = result.kernel.graph;
  const Expr before_end = Expr{&graph, graph.Leaf(Input::kClock, kStepIndexSlot)} < base.horizon;
  const auto by_step = [&](const Term& term) {
    return Where(before_end, {&graph, term.stage}, {&graph, term.terminal}).id;
  };
  result.step_outputs = base.next;
  result.step_outputs.insert(result.step_outputs.end(),
                             {by_step(base.cost), by_step(base.violation), by_step(base.barrier)});

  Differentiator differentiator(result);
  differentiator.AddDynamics();
  const int limit = graph.size() + kMostCostNodes;
  if (!differentiator.AddSecondOrder(by_step(base.cost), Entry::kCostSlope, Entry::kCostCurvature,
                                     limit))
    return std::nullopt;
  // Without the barrier, the line search alone keeps plans feasible.
  const size_t without_barrier = result.entry_nodes.size();
  if (!differentiator.AddSecondOrder(by_step(base.barrier), Entry::kBarrierSlope,
                                     Entry::kBarrierCurvature, limit)) {
    result.entry_nodes.resize(without_barrier);
    result.entries.resize(result.differenced + without_barrier);
  }
  if (result.entry_nodes.size() > kMostEntries) return std::nullopt;
  return result;
}

}  // namespace trmpc
