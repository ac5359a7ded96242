#pragma once

#include "core/graph/graph.h"

namespace trmpc {

// A node with its graph, so that formulas read as formulas.
struct Expr {
  Graph* graph = nullptr;
  NodeId id = kNoNode;

  Expr Like(double value) const { return {graph, graph->Constant(value)}; }
  Expr Apply(Op op) const { return {graph, graph->Apply(op, id)}; }
  Expr Apply(Op op, Expr other) const { return {graph, graph->Apply(op, id, other.id)}; }
  bool IsZero() const { return graph->IsConstant(id, 0); }
};

inline Expr operator-(Expr a) { return a.Apply(Op::kNeg); }

#define TRMPC_EXPR_BINARY(name, op)                                     \
  inline Expr name(Expr a, Expr b) { return a.Apply(op, b); }           \
  inline Expr name(Expr a, double b) { return a.Apply(op, a.Like(b)); } \
  inline Expr name(double a, Expr b) { return b.Like(a).Apply(op, b); }
TRMPC_EXPR_BINARY(operator+, Op::kAdd)
TRMPC_EXPR_BINARY(operator-, Op::kSub)
TRMPC_EXPR_BINARY(operator*, Op::kMul)
TRMPC_EXPR_BINARY(operator/, Op::kDiv)
TRMPC_EXPR_BINARY(operator<, Op::kLess)
TRMPC_EXPR_BINARY(operator<=, Op::kLessEqual)
TRMPC_EXPR_BINARY(operator&, Op::kAnd)
TRMPC_EXPR_BINARY(Min, Op::kMin)
TRMPC_EXPR_BINARY(Max, Op::kMax)
#undef TRMPC_EXPR_BINARY

inline Expr Where(Expr condition, Expr a, Expr b) {
  return {a.graph, a.graph->Apply(Op::kSelect, condition.id, a.id, b.id)};
}

inline Expr Clamp(Expr a, Expr lower, Expr upper) { return Min(Max(a, lower), upper); }

// A product in which a literal 0 means "no entry", as in a sparse matrix.
inline Expr SparseProduct(Expr a, Expr b) { return a.IsZero() || b.IsZero() ? a.Like(0) : a * b; }

}  // namespace trmpc
