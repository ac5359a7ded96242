#include "core/codegen/derivative_graph.h"

#include <algorithm>
#include <cmath>

#include "core/base/status.h"
#include "core/graph/derivative.h"
#include "core/graph/edges.h"
#include "core/graph/expr.h"
#include "core/graph/loop.h"
#include "core/graph/violation.h"
#include "core/graph/work.h"

namespace trmpc {
namespace {

// These keep compiling to about two seconds.
constexpr int kMostDynamicsNodes = 6'000;
constexpr int kMostEdgeNodes = 8'000;
constexpr int kMostCurvatureNodes = 10'000;
constexpr int kMostGradientNodes = 60'000;
constexpr int kMostEdges = 512;

class Differentiator {
 public:
  explicit Differentiator(DerivativeGraph& result)
      : result_(result),
        sparsity_(result.sparsity),
        kernel_(result.kernel),
        graph_(kernel_.graph),
        before_end_(At(graph_.Leaf(Input::kClock, kStepIndexSlot)) < kernel_.horizon),
        cost_(ByStep(kernel_.cost)) {
    for (int i = 0; i < kernel_.states; ++i) variables_.push_back(graph_.Leaf(Input::kState, i));
    for (const Input input : {Input::kControl, Input::kPreviousControl}) {
      for (int i = 0; i < kernel_.controls; ++i) variables_.push_back(graph_.Leaf(input, i));
    }
    sparsity_.carried = kernel_.carried();
  }

  void AddStep() {
    Expr blind = cost_.Like(0);
    for (const Condition& condition : kernel_.conditions) {
      const int room = std::max(kMostEdges - static_cast<int>(edges_.size()), 1);
      const ConditionEdges found = EdgesOfCondition(graph_, condition.node, room);
      blind = blind + ByStep(OverPlan(graph_, condition, found.blind_violation, 0));
      for (Edge edge : found.edges) {
        edge.applies = ByStep(OverPlan(graph_, condition, edge.applies, 0)).id;
        AddEdge(edge, edge.equality ? EdgeKind::kEquality : EdgeKind::kInequality);
      }
    }
    sparsity_.constraints = static_cast<int>(edges_.size());
    const Kinks kinks = KinksOfCost(graph_, cost_.id, kMostEdges);
    for (const Edge& edge : kinks.edges) AddEdge(edge, EdgeKind::kKink);
    tips_ = At(kinks.tips);

    std::vector<NodeId>& outputs = result_.step_outputs = kernel_.next;
    outputs.insert(outputs.end(), {cost_.id, ByStep(kernel_.violation).id, blind.id});
    outputs.insert(outputs.end(), result_.results.begin(), result_.results.end());
    for (const Edge& edge : std::span(edges_).subspan(sparsity_.constraints))
      result_.results.insert(result_.results.end(), {edge.lower, edge.upper});
  }

  void AddSlopes() {
    const std::vector<NodeId> gradient = Gradient(graph_, cost_.id, variables_);
    for (int v = 0; v < gradient.size(); ++v) {
      if (graph_.IsConstant(gradient[v], 0)) continue;
      sparsity_.slopes.push_back(v);
      result_.results.push_back(gradient[v]);
    }
  }

  void AddDynamics() {
    const std::span<const NodeId> next = std::span(kernel_.next).first(kernel_.states);
    Group group(*this, sparsity_.dynamics, kMostDynamicsNodes);
    const bool has_loops = HasLoops(graph_, next);
    for (int v = 0; v < variables_.size() && group.fits() && !has_loops; ++v) {
      const std::vector<NodeId> column = Differentiate(graph_, next, variables_[v]);
      for (int i = 0; i < kernel_.states; ++i) group.Add({i, v}, column[i]);
    }
    if (!group.fits() || has_loops) group.Difference(next, 0, result_.step_differences);
  }

  void AddEdgeSlopes() {
    std::vector<NodeId> values;
    for (const Edge& edge : edges_) values.push_back(edge.value);
    Group group(*this, sparsity_.edge_slopes, kMostEdgeNodes);
    for (int e = 0; e < values.size() && group.fits(); ++e) {
      const std::vector<NodeId> row = Gradient(graph_, values[e], variables_);
      for (int v = 0; v < row.size(); ++v) group.Add({e, v}, row[v]);
    }
    if (!group.fits())
      group.Difference(values, sparsity_.carried + Sparsity::kSums, result_.step_differences);
  }

  absl::Status AddCurvatures() {
    Expr lagrangian = cost_ + tips_;
    for (int e = 0; e < sparsity_.constraints; ++e) {
      // The multipliers' rows follow those of the previous controls.
      const Expr multiplier = At(graph_.Leaf(Input::kPreviousControl, kernel_.controls + e));
      const Expr term = multiplier * At(edges_[e].value);
      lagrangian = lagrangian + Where(multiplier, term, cost_.Like(0));
    }
    const std::vector<NodeId> gradient = Gradient(graph_, lagrangian.id, variables_);
    if (const int64_t size = Work(graph_, gradient).written; size > kMostGradientNodes) {
      return TooLarge("the slopes of the cost and constraints take {} operations, above {}", size,
                      kMostGradientNodes);
    }
    Group group(*this, sparsity_.curvatures, kMostCurvatureNodes);
    for (int v = 0; v < variables_.size() && group.fits(); ++v) {
      const std::vector<NodeId> column =
          Differentiate(graph_, std::span(gradient).first(v + 1), variables_[v]);
      for (int w = 0; w <= v; ++w) group.Add({w, v}, column[w]);
    }
    if (!group.fits()) {
      result_.gradient = gradient;
      group.Difference(gradient, 0, result_.gradient_differences, /*symmetric=*/true);
    }
    return absl::OkStatus();
  }

 private:
  using EdgeKind = Sparsity::EdgeKind;

  // The entries of one matrix, as nodes while they fit into a budget.
  class Group {
   public:
    Group(Differentiator& owner, std::vector<Sparsity::Entry>& entries, int budget)
        : owner_(owner), entries_(entries), limit_(owner.graph_.size() + budget) {}

    bool fits() const { return owner_.graph_.size() + entries_.size() <= limit_; }

    void Add(Sparsity::Entry entry, NodeId node) {
      if (owner_.graph_.IsConstant(node, 0)) return;
      entries_.push_back(entry);
      owner_.result_.results.push_back(node);
    }

    // Starts again, with an entry for each variable that each of `functions` reads.
    void Difference(std::span<const NodeId> functions, int first_output,
                    std::vector<DerivativeGraph::Difference>& differences, bool symmetric = false) {
      std::vector<NodeId>& results = owner_.result_.results;
      results.resize(results.size() - entries_.size());
      entries_.clear();
      for (int i = 0; i < functions.size(); ++i) {
        const std::vector<NodeId> read = owner_.graph_.Reachable(functions.subspan(i, 1));
        for (int v = symmetric ? i : 0; v < owner_.variables_.size(); ++v) {
          if (!std::ranges::binary_search(read, owner_.variables_[v])) continue;
          entries_.push_back({i, v});
          differences.push_back({owner_.kernel_.RowOf(owner_.graph_[owner_.variables_[v]]),
                                 first_output + i, static_cast<int>(results.size())});
          results.push_back(kNoNode);
        }
      }
      std::ranges::sort(differences, {}, &DerivativeGraph::Difference::input);
    }

   private:
    Differentiator& owner_;
    std::vector<Sparsity::Entry>& entries_;
    size_t limit_;
  };

  Expr At(NodeId id) const { return {&graph_, id}; }
  Expr ByStep(const Term& term) const {
    return Where(before_end_, At(term.stage), At(term.terminal));
  }

  void AddEdge(const Edge& edge, EdgeKind kind) {
    edges_.push_back(edge);
    sparsity_.edges.push_back(kind);
    result_.results.push_back(Where(At(edge.applies), At(edge.value), cost_.Like(-INFINITY)).id);
  }

  DerivativeGraph& result_;
  Sparsity& sparsity_;
  KernelGraph& kernel_;
  Graph& graph_;
  Expr before_end_, cost_, tips_;
  std::vector<NodeId> variables_;
  std::vector<Edge> edges_;
};

}  // namespace

absl::StatusOr<DerivativeGraph> DerivativeGraph::Build(const KernelGraph& base) {
  DerivativeGraph result{base};
  Differentiator differentiator(result);
  differentiator.AddStep();
  differentiator.AddSlopes();
  differentiator.AddDynamics();
  differentiator.AddEdgeSlopes();
  TRMPC_RETURN_IF_ERROR(differentiator.AddCurvatures());
  return result;
}

}  // namespace trmpc
