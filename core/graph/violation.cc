#include "core/graph/violation.h"

#include <map>
#include <set>

#include "core/graph/expr.h"

namespace trmpc {
namespace {

// Keeps a strict comparison broken when its sides are equal.
constexpr double kLeastViolation = 1e-9;
// For a literal false, such as an absent row under any(): it must lose against every real gap.
constexpr double kHopeless = 1e6;
constexpr double kStiffness = 1e5;

// The operands that are themselves read as conditions and have a gap of their own.
std::span<const NodeId> LogicalOperands(const Node& node) {
  if (node.op == Op::kSelect) return node.operands().subspan(1);
  const bool logical = node.op == Op::kAnd || node.op == Op::kOr || node.op == Op::kNot;
  return logical ? node.operands() : std::span<const NodeId>();
}

struct Gaps {
  Expr to_true;
  Expr to_false;
};

Gaps GapsOf(Expr condition, const std::map<NodeId, Gaps>& known) {
  const Node node = (*condition.graph)[condition.id];
  const auto arg = [&](int i) { return Expr{condition.graph, node.args[i]}; };
  const auto gaps = [&](int i) { return known.at(node.args[i]); };
  const Expr zero = condition.Like(0);
  switch (node.op) {
    case Op::kNot:
      return {gaps(0).to_false, gaps(0).to_true};
    case Op::kAnd:
      return {gaps(0).to_true + gaps(1).to_true, Min(gaps(0).to_false, gaps(1).to_false)};
    case Op::kOr:
      return {Min(gaps(0).to_true, gaps(1).to_true), gaps(0).to_false + gaps(1).to_false};
    case Op::kSelect:
      return {Where(arg(0), gaps(1).to_true, gaps(2).to_true),
              Where(arg(0), gaps(1).to_false, gaps(2).to_false)};
    case Op::kLess:
    case Op::kLessEqual: {
      const Expr opposite = node.op == Op::kLess ? arg(1) <= arg(0) : arg(1) < arg(0);
      return {Where(condition, zero, arg(0) - arg(1) + kLeastViolation),
              Where(opposite, zero, arg(1) - arg(0) + kLeastViolation)};
    }
    case Op::kEqual:
      return {Where(condition, zero, (arg(0) - arg(1)).Apply(Op::kAbs) + kLeastViolation),
              condition};
    default: {
      const Expr gap = condition.Like(node.op == Op::kConstant ? kHopeless : 1);
      return {Where(condition, zero, gap), Where(condition, gap, zero)};
    }
  }
}

Expr LogBarrier(Expr margin) {
  // Beyond the edge it is a stiff spring, whose Newton step lands half as far inside as the point
  // is now outside. Like the logarithm, that does not depend on the margin's unit.
  const Expr depth = (kLeastViolation - margin).Apply(Op::kHold);
  const Expr stretch = 0.5 - margin / depth;
  return Where(0 < margin, -margin.Apply(Op::kLog), kStiffness * (stretch * stretch) + depth);
}

Gaps BarriersOf(Expr condition, const std::map<NodeId, Gaps>& known) {
  const Node node = (*condition.graph)[condition.id];
  if (!LogicalOperands(node).empty()) return GapsOf(condition, known);
  const Expr a{condition.graph, node.args[0]}, b{condition.graph, node.args[1]};
  if (node.op == Op::kLess || node.op == Op::kLessEqual)
    return {LogBarrier(b - a), LogBarrier(a - b)};
  const Expr zero = condition.Like(0), wall = condition.Like(kHopeless);
  return {Where(condition, zero, wall), Where(condition, wall, zero)};
}

NodeId Measure(Graph& graph, NodeId condition,
               Gaps (*measure)(Expr, const std::map<NodeId, Gaps>&)) {
  std::set<NodeId> parts = {condition};
  for (auto part = parts.end(); part != parts.begin();) {
    for (const NodeId operand : LogicalOperands(graph[*--part])) parts.insert(operand);
  }
  std::map<NodeId, Gaps> known;
  for (const NodeId part : parts) known[part] = measure({&graph, part}, known);
  return known[condition].to_true.id;
}

}  // namespace

NodeId Violation(Graph& graph, NodeId condition) { return Measure(graph, condition, GapsOf); }

NodeId Barrier(Graph& graph, NodeId condition) { return Measure(graph, condition, BarriersOf); }

Term OverPlan(Graph& graph, const Condition& condition, NodeId measure, double otherwise) {
  const Expr absent{&graph, graph.Constant(otherwise)};
  Term term{condition.name, condition.on_the_way ? measure : absent.id,
            condition.at_end ? measure : absent.id};
  if (!condition.at_start) {
    const Expr step{&graph, graph.Leaf(Input::kClock, kStepIndexSlot)};
    term.stage = Where(0 < step, {&graph, term.stage}, absent).id;
  }
  return term;
}

}  // namespace trmpc
