#include "core/graph/simplify.h"

#include <cmath>

namespace trmpc {
namespace {

constexpr int kLargestExpandedPower = 16;
constexpr int kDeepestSum = 64;

bool IsSquare(const Node& node) { return node.op == Op::kMul && node.args[0] == node.args[1]; }

// The square of a length needs no root, and unlike the root has a derivative at 0.
NodeId SimplifySquare(Graph& graph, NodeId id) {
  const Node base = graph[id];
  const auto square = [&](int i) { return graph.Apply(Op::kMul, base.args[i], base.args[i]); };
  if (base.op == Op::kSqrt && IsSumOfSquares(graph, base.args[0])) return base.args[0];
  if (base.op == Op::kHypot && graph[base.args[0]].op != Op::kHypot &&
      graph[base.args[1]].op != Op::kHypot) {
    const NodeId first = square(0);
    return graph.Apply(Op::kAdd, first, square(1));
  }
  return kNoNode;
}

NodeId ExpandPower(Graph& graph, NodeId base, double exponent) {
  if (exponent == 0.5) return graph.Apply(Op::kSqrt, base);
  if (exponent != std::floor(exponent) || std::abs(exponent) > kLargestExpandedPower)
    return kNoNode;
  const NodeId one = graph.Constant(1);
  NodeId power = one;
  for (int bits = static_cast<int>(std::abs(exponent)); bits != 0; bits >>= 1) {
    if (bits & 1) power = graph.Apply(Op::kMul, power, base);
    if (bits > 1) base = graph.Apply(Op::kMul, base, base);
  }
  return exponent < 0 ? graph.Apply(Op::kDiv, one, power) : power;
}

NodeId SimplifyProduct(Graph& graph, NodeId factor, NodeId other) {
  if (graph.IsConstant(factor, 1)) return other;
  return graph.IsConstant(factor, -1) ? graph.Apply(Op::kNeg, other) : kNoNode;
}

NodeId SimplifyLogic(Graph& graph, Op op, NodeId known, NodeId other) {
  const std::optional<double> value = graph.ConstantValue(known);
  if (!value) return kNoNode;
  if ((*value != 0) == (op == Op::kOr)) return graph.Constant(op == Op::kOr);
  return IsCondition(graph[other].op) ? other : kNoNode;
}

}  // namespace

bool IsSumOfSquares(const Graph& graph, NodeId id) {
  for (int depth = 0; depth < kDeepestSum && graph[id].op == Op::kAdd; ++depth) {
    const NodeId a = graph[id].args[0], b = graph[id].args[1];
    if (!IsSquare(graph[a]) && !IsSquare(graph[b])) return false;
    id = IsSquare(graph[a]) ? b : a;
  }
  return IsSquare(graph[id]);
}

NodeId Simplify(Graph& graph, Op op, const Operands& args) {
  const NodeId a = args[0], b = args[1], c = args[2];
  switch (op) {
    case Op::kNeg:
      return graph[a].op == Op::kNeg ? graph[a].args[0] : kNoNode;
    case Op::kAdd:
      return graph.IsConstant(a, 0) ? b : graph.IsConstant(b, 0) ? a : kNoNode;
    case Op::kSub:
      return graph.IsConstant(b, 0) ? a : kNoNode;
    case Op::kMul: {
      if (a == b) return SimplifySquare(graph, a);
      const NodeId simpler = SimplifyProduct(graph, a, b);
      return simpler != kNoNode ? simpler : SimplifyProduct(graph, b, a);
    }
    case Op::kDiv:
      return SimplifyProduct(graph, b, a);
    case Op::kPow:
      return graph[b].op == Op::kConstant ? ExpandPower(graph, a, graph[b].value) : kNoNode;
    case Op::kMin:
      return graph.IsConstant(a, INFINITY) ? b : kNoNode;
    case Op::kMax:
      return graph.IsConstant(a, -INFINITY) ? b : kNoNode;
    case Op::kAnd:
    case Op::kOr: {
      const NodeId simpler = SimplifyLogic(graph, op, a, b);
      return simpler != kNoNode ? simpler : SimplifyLogic(graph, op, b, a);
    }
    case Op::kSelect:
      if (graph[a].op == Op::kConstant) return graph[a].value != 0 ? b : c;
      return b == c ? b : kNoNode;
    default:
      return kNoNode;
  }
}

}  // namespace trmpc
