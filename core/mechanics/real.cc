#include "core/mechanics/real.h"

#include <cmath>
#include <utility>

namespace trmpc::mechanics {

Real::Real(Expr expr) {
  const Node& node = (*expr.graph)[expr.id];
  if (node.op == Op::kConstant) {
    factor_ = node.value;
    return;
  }
  graph_ = expr.graph;
  id_ = node.op == Op::kNeg ? node.args[0] : expr.id;
  factor_ = node.op == Op::kNeg ? -1 : 1;
}

NodeId Real::In(Graph& graph) const {
  if (graph_ == nullptr) return graph.Constant(factor_ + 0);  // Never -0
  return factor_ < 0 ? graph.Apply(Op::kNeg, id_) : id_;
}

Expr Real::Magnitude(Graph& graph) const {
  return {&graph, graph_ != nullptr ? id_ : graph.Constant(std::abs(factor_))};
}

Real operator+(Real a, Real b) {
  if (a.constant() && b.constant()) return a.factor_ + b.factor_;
  if (a.IsZero() || b.IsZero()) return a.IsZero() ? b : a;
  Graph& graph = *(a.graph_ != nullptr ? a : b).graph_;
  Expr x = a.Magnitude(graph), y = b.Magnitude(graph);
  if ((a.factor_ < 0) == (b.factor_ < 0)) return Real(x + y).Signed(a.factor_ < 0);
  if (x.id == y.id) return 0;
  return x.id < y.id ? Real(x - y).Signed(a.factor_ < 0) : Real(y - x).Signed(b.factor_ < 0);
}

Real operator*(Real a, Real b) {
  if (a.IsZero() || b.IsZero()) return 0;
  if (a.constant() && b.constant()) return a.factor_ * b.factor_;
  Graph& graph = *(a.graph_ != nullptr ? a : b).graph_;
  const Expr x = a.Magnitude(graph);
  return Real(x * b.Magnitude(graph)).Signed((a.factor_ < 0) != (b.factor_ < 0));
}

Real Apply(Op op, Real a, Real b) {
  if (a.constant() && b.constant()) return ApplyOp(op, a.factor_, b.factor_);
  Graph& graph = *(a.graph_ != nullptr ? a : b).graph_;
  if (op == Op::kMin && (a.Is(INFINITY) || b.Is(INFINITY))) return a.constant() ? b : a;
  if (op == Op::kMax && (a.Is(-INFINITY) || b.Is(-INFINITY))) return a.constant() ? b : a;
  const NodeId x = op == Op::kAbs || op == Op::kCos ? a.id_ : a.In(graph);
  return {graph, graph.Apply(op, x, b.In(graph))};
}

Real Choose(Real condition, Real a, Real b, int how_often) {
  if (condition.constant()) return condition.IsZero() ? b : a;
  Graph& graph = *condition.graph_;
  // The sign of `b` stays outside, so that a chain of seldom changes overwrites one value.
  const bool negative = b.graph_ != nullptr && b.factor_ < 0;
  const NodeId first = a.Signed(negative).In(graph), second = b.Signed(negative).In(graph);
  return Real(graph, graph.Apply(Op::kSelect, {condition.id_, first, second}, how_often))
      .Signed(negative);
}

Reals RealsOf(Graph& graph, std::span<const NodeId> nodes) {
  Reals reals;
  for (const NodeId id : nodes) reals.emplace_back(graph, id);
  return reals;
}

std::vector<NodeId> NodesOf(Graph& graph, std::span<const Real> reals) {
  std::vector<NodeId> nodes;
  for (const Real& real : reals) nodes.push_back(real.In(graph));
  return nodes;
}

Real Dot(std::span<const Real> a, std::span<const Real> b, Real sum) {
  for (size_t i = 0; i < a.size(); ++i) sum += a[i] * b[i];
  return sum;
}

}  // namespace trmpc::mechanics
