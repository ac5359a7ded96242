#include "core/graph/derivative.h"

#include <algorithm>
#include <numbers>
#include <unordered_map>
#include <unordered_set>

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
    case Op::kExpm1: return seed * a.Apply(Op::kExp);
    case Op::kErf: return seed * (2 * std::numbers::inv_sqrtpi * (-(a * a)).Apply(Op::kExp));
    case Op::kLog1p: return seed * (1 / (1 + a));
    case Op::kLog: return seed * (1 / a);
    case Op::kAtan2: return seed * ((i == 0 ? b : -a) * SafeInverse(a * a + b * b));
    case Op::kHypot: return seed * ((i == 0 ? a : b) * SafeInverse(f));
    case Op::kPow:
      return seed * Where(a.Apply(Op::kEqual, zero), zero, i == 0 ? b * (f / a) : f * a.Apply(Op::kLog));
    default: return zero;
  }
  // clang-format on
}

// A part of a node's adjoint that counts only where `gate` holds. The gate is applied by a select,
// and as late as possible: a branch that is not taken may be NaN, and 0 times NaN is not 0.
struct Gated {
  Expr gate;
  Expr value;

  Expr Applied() const { return Where(gate, value, value.Like(0)); }
};

Gated Merge(std::span<const Gated> parts) {
  const bool one_gate = std::ranges::all_of(
      parts, [&](const Gated& part) { return part.gate.id == parts[0].gate.id; });
  Gated sum{parts[0].gate, parts[0].value.Like(0)};
  for (const Gated& part : parts) {
    if (part.gate.id != sum.gate.id) sum.gate = sum.gate.Apply(Op::kOr, part.gate);
    sum.value = sum.value + (one_gate ? part.value : part.Applied());
  }
  return sum;
}

}  // namespace

bool IsLevel(Op op) {
  return op == Op::kFloor || op == Op::kRound || op == Op::kSign || op == Op::kHold ||
         IsCondition(op) || ReadsTable(op) || IsLoopPart(op);
}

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
  std::unordered_map<NodeId, std::vector<Gated>> adjoints = {
      {output, {{zero.Like(1), zero.Like(1)}}}};
  const std::vector<NodeId> order = graph.Reachable({&output, 1});
  for (auto id = order.rbegin(); id != order.rend(); ++id) {
    if (!adjoints.contains(*id)) continue;
    const Gated seed = Merge(adjoints.at(*id));
    const Node node = graph[*id];
    const Expr f{&graph, *id};
    const int arity = Arity(node.op);
    for (int i = Chooses(node.op) ? arity - 2 : 0; i < arity; ++i) {
      if ((graph[node.args[i]].reads & varied) == 0) continue;
      Gated part = seed;
      if (Chooses(node.op)) {
        part.gate =
            seed.gate & (i == arity - 2 ? ChoosesFormer(f) : ChoosesFormer(f).Apply(Op::kNot));
      } else {
        part.value = Chain(f, i, seed.value);
      }
      if (!part.value.IsZero()) adjoints[node.args[i]].push_back(part);
    }
  }
  std::vector<NodeId> result;
  for (const NodeId id : variables)
    result.push_back(adjoints.contains(id) ? Merge(adjoints.at(id)).Applied().id : zero.id);
  return result;
}

std::unordered_set<NodeId> SlopedNodes(const Graph& graph, std::span<const NodeId> outputs,
                                       InputSet inputs) {
  std::unordered_set<NodeId> sloped;
  for (const NodeId id : graph.Reachable(outputs)) {
    const Node& node = graph[id];
    if ((node.reads & inputs) == 0 || IsLevel(node.op)) continue;
    const auto has_slope = [&](NodeId operand) { return sloped.contains(operand); };
    if (node.op == Op::kInput ||
        std::ranges::any_of(node.operands().subspan(node.op == Op::kSelect ? 1 : 0), has_slope))
      sloped.insert(id);
  }
  return sloped;
}

bool OnlyJumps(const Graph& graph, std::span<const NodeId> outputs, InputSet inputs) {
  const std::unordered_set<NodeId> sloped = SlopedNodes(graph, outputs, inputs);
  return std::ranges::any_of(outputs, [&](NodeId id) { return (graph[id].reads & inputs) != 0; }) &&
         std::ranges::none_of(outputs, [&](NodeId id) { return sloped.contains(id); });
}

}  // namespace trmpc
