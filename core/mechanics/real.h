#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/graph/expr.h"

namespace trmpc::mechanics {

// A number, or a node of a graph with a sign. Unlike an Expr it takes 0 * x and x - x for 0, and
// a - b shares its node with b - a. So formulas in three dimensions give planar code for a planar
// robot, and dense matrices give sparse code.
class Real {
 public:
  Real(double value = 0) : factor_(value) {}  // NOLINT(google-explicit-constructor)
  explicit Real(Expr expr);
  Real(Graph& graph, NodeId id) : Real(Expr{&graph, id}) {}

  NodeId In(Graph& graph) const;
  std::optional<double> constant() const {
    return graph_ == nullptr ? std::optional(factor_) : std::nullopt;
  }
  bool Is(double value) const { return constant() == value; }
  bool IsZero() const { return Is(0); }

  friend Real operator-(Real a) {
    a.factor_ = -a.factor_;
    return a;
  }
  friend Real operator+(Real a, Real b);
  friend Real operator*(Real a, Real b);
  friend Real Apply(Op op, Real a, Real b);
  friend Real Choose(Real condition, Real a, Real b, int how_often);

 private:
  Real Signed(bool negative) const { return negative ? -*this : *this; }
  Expr Magnitude(Graph& graph) const;

  Graph* graph_ = nullptr;
  NodeId id_ = kNoNode;
  double factor_ = 0;  // 1 or -1 beside a node
};

Real operator+(Real a, Real b);
Real operator*(Real a, Real b);
Real Apply(Op op, Real a, Real b = 0);
Real Choose(Real condition, Real a, Real b, int how_often);

inline Real operator-(Real a, Real b) { return a + -b; }
inline Real operator/(Real a, Real b) { return a * Apply(Op::kDiv, 1, b); }
inline Real& operator+=(Real& a, Real b) { return a = a + b; }
inline Real& operator-=(Real& a, Real b) { return a = a - b; }
inline Real operator<(Real a, Real b) { return Apply(Op::kLess, a, b); }
inline Real operator<=(Real a, Real b) { return Apply(Op::kLessEqual, a, b); }
inline Real operator&(Real a, Real b) { return Apply(Op::kAnd, a, b); }
inline Real operator|(Real a, Real b) { return Apply(Op::kOr, a, b); }
inline Real operator!(Real a) { return Apply(Op::kNot, a); }
inline Real Min(Real a, Real b) { return Apply(Op::kMin, a, b); }
inline Real Max(Real a, Real b) { return Apply(Op::kMax, a, b); }
inline Real Abs(Real a) { return Apply(Op::kAbs, a); }
inline Real Sqrt(Real a) { return Apply(Op::kSqrt, a); }
inline Real Clamp(Real a, Real lower, Real upper) { return Min(Max(a, lower), upper); }
// -1 below 0, and else 1.
inline Real SideOf(Real a) { return Choose(a < 0, -1, 1, 0); }

inline Real Where(Real condition, Real a, Real b) { return Choose(condition, a, b, 0); }
// The same, but the work for `a` is jumped over while the condition holds for no sample.
inline Real Seldom(Real condition, Real a, Real b) { return Choose(condition, a, b, kSeldom); }
// The same again, for an `a` that equals `b` unless the condition holds. It needs no blend.
inline Real SeldomChange(Real condition, Real a, Real b) {
  return Choose(condition, a, b, kSeldomChange);
}

using Reals = std::vector<Real>;

Reals RealsOf(Graph& graph, std::span<const NodeId> nodes);
std::vector<NodeId> NodesOf(Graph& graph, std::span<const Real> reals);

// `sum` plus the products, as a chain that fuses.
Real Dot(std::span<const Real> a, std::span<const Real> b, Real sum = 0);

}  // namespace trmpc::mechanics
