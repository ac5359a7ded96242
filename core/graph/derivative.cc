#include "core/graph/derivative.h"

#include <algorithm>
#include <unordered_map>

#include "core/graph/expr.h"

namespace trmpc {
namespace {

// 1 / x, but 0 at x = 0: a length has no slope there, and one infinity would spoil a whole plan's.
Expr SafeInverse(Expr x) { return Where(0 < x, 1 / x, x.Like(0)); }

bool Chooses(Op op) { return op == Op::kSelect || op == Op::kMin || op == Op::kMax; }

// For an operation that passes on one of its last two operands: when it is the former.
Expr ChoosesFormer(Expr f) {
  const Node node = (*f.graph)[f.id];
  const Expr a{f.graph, node.args[0]}, b{f.graph, node.args[1]};
  return node.op == Op::kSelect ? a : node.op == Op::kMin ? a < b : b < a;
}

// `seed` times the derivative of f by its operand `i`.
Expr Chain(Expr f, int i, Expr seed) {
  const Node node = (*f.graph)[f.id];
  const Expr a{f.graph, node.args[0]}, b{f.graph, node.args[1]}, zero = f.Like(0);
  if (Chooses(node.op)) {
    // A select, not a product with 0: the branch that is not taken may be NaN.
    const int former = Arity(node.op) - 2;
    if (i < former) return zero;
    return i == former ? Where(ChoosesFormer(f), seed, zero) : Where(ChoosesFormer(f), zero, seed);
  }
  // clang-format off
  switch (node.op) {
    case Op::kAdd: case Op::kWrap: return seed;
    case Op::kNeg: return -seed;
    case Op::kSub: return i == 0 ? seed : -seed;
    case Op::kMul: return SparseProduct(seed, i == 0 ? b : a);
    case Op::kDiv: return seed * (i == 0 ? 1 / b : -(f * (1 / b)));
    case Op::kMod: return i == 0 ? seed : seed * ((f - a) / b);
    case Op::kAbs: return seed * a.Apply(Op::kSign);
    case Op::kSqrt: return seed * (0.5 * SafeInverse(f));
    case Op::kSin: return seed * a.Apply(Op::kCos);
    case Op::kCos: return seed * -a.Apply(Op::kSin);
    case Op::kTan: return seed * (1 + f * f);
    case Op::kAsin: return seed * SafeInverse((1 - a * a).Apply(Op::kSqrt));
    case Op::kAcos: return seed * -SafeInverse((1 - a * a).Apply(Op::kSqrt));
    case Op::kAtan: return seed * (1 / (1 + a * a));
    case Op::kSinh: return seed * a.Apply(Op::kCosh);
    case Op::kCosh: return seed * a.Apply(Op::kSinh);
    case Op::kTanh: return seed * (1 - f * f);
    case Op::kExp: return seed * f;
    case Op::kLog: return seed * (1 / a);
    case Op::kAtan2: return seed * ((i == 0 ? b : -a) * SafeInverse(a * a + b * b));
    case Op::kHypot: return seed * ((i == 0 ? a : b) * SafeInverse(f));
    case Op::kPow:
      return seed * Where(a.Apply(Op::kEqual, zero), zero, i == 0 ? b * (f / a) : f * a.Apply(Op::kLog));
    default: return zero;
  }
  // clang-format on
}

// Reverse mode hands a seed of 0 to a branch that is not taken, and 0 times its NaN must stay 0.
bool CanBeNan(Op op) {
  return op == Op::kDiv || op == Op::kLog || op == Op::kPow || op == Op::kExp;
}

}  // namespace

std::vector<NodeId> Differentiate(Graph& graph, std::span<const NodeId> outputs, NodeId variable) {
  const Expr zero{&graph, graph.Constant(0)};
  std::unordered_map<NodeId, Expr> slopes = {{variable, zero.Like(1)}};
  const auto slope = [&](NodeId id) { return slopes.contains(id) ? slopes.at(id) : zero; };
  for (const NodeId id : graph.Reachable(outputs)) {
    const Node node = graph[id];
    if (std::ranges::none_of(node.operands(),
                             [&](NodeId operand) { return slopes.contains(operand); }))
      continue;
    const Expr f{&graph, id};
    const int arity = Arity(node.op);
    Expr sum = zero;
    if (Chooses(node.op)) {
      sum = Where(ChoosesFormer(f), slope(node.args[arity - 2]), slope(node.args[arity - 1]));
    } else {
      for (int i = 0; i < arity; ++i) {
        if (slopes.contains(node.args[i])) sum = sum + Chain(f, i, slope(node.args[i]));
      }
    }
    if (!sum.IsZero()) slopes[id] = sum;
  }
  std::vector<NodeId> result;
  for (const NodeId id : outputs) result.push_back(slope(id).id);
  return result;
}

std::vector<NodeId> Gradient(Graph& graph, NodeId output, std::span<const NodeId> variables) {
  InputSet varied = 0;
  for (const NodeId id : variables) varied |= graph[id].reads;
  const Expr zero{&graph, graph.Constant(0)};
  struct Adjoint {
    Expr value;
    bool may_be_switched_off = false;
  };
  std::unordered_map<NodeId, Adjoint> adjoints = {{output, {zero.Like(1)}}};
  const std::vector<NodeId> order = graph.Reachable({&output, 1});
  for (auto id = order.rbegin(); id != order.rend(); ++id) {
    if (!adjoints.contains(*id)) continue;
    const Adjoint seed = adjoints.at(*id);
    const Node node = graph[*id];
    for (int i = 0; i < Arity(node.op); ++i) {
      if ((graph[node.args[i]].reads & varied) == 0) continue;
      Expr part = Chain({&graph, *id}, i, seed.value);
      if (part.IsZero()) continue;
      if (seed.may_be_switched_off && (CanBeNan(node.op) || node.op == Op::kMul)) {
        part = Where(seed.value, part, zero);
      }
      Adjoint& sum = adjoints.try_emplace(node.args[i], Adjoint{zero}).first->second;
      sum.value = sum.value + part;
      sum.may_be_switched_off |= seed.may_be_switched_off || Chooses(node.op);
    }
  }
  std::vector<NodeId> result;
  for (const NodeId id : variables)
    result.push_back(adjoints.contains(id) ? adjoints.at(id).value.id : zero.id);
  return result;
}

}  // namespace trmpc
