#include "core/graph/violation.h"

#include <map>
#include <set>

#include "core/base/limits.h"
#include "core/graph/expr.h"

namespace trmpc {
namespace {

// Keeps a strict comparison broken when its sides are equal.
constexpr double kLeastViolation = 1e-9;
// For a literal false, such as an absent row under any(): it must lose against every real gap.
constexpr double kHopeless = 1e6;

// The operands that are themselves read as conditions and have a gap of their own.
std::span<const NodeId> LogicalOperands(const Node& node) {
  if (node.op == Op::kSelect) return node.operands().subspan(1);
  const bool logical = node.op == Op::kAnd || node.op == Op::kOr || node.op == Op::kNot;
  return logical ? node.operands() : std::span<const NodeId>();
}

// A sum that is to be 0 is only as exact as its terms are.
Expr SizeOfTerms(Expr sum) {
  constexpr size_t kMostTerms = 64;
  std::vector<NodeId> terms = {sum.id};
  for (size_t i = 0; i < terms.size() && terms.size() < kMostTerms;) {
    const Node& node = (*sum.graph)[terms[i]];
    if (node.op != Op::kAdd && node.op != Op::kSub) {
      ++i;
      continue;
    }
    terms[i] = node.args[0];
    terms.push_back(node.args[1]);
  }
  Expr size = sum.Like(0);
  for (const NodeId term : terms) size = size + Expr{sum.graph, term}.Apply(Op::kAbs);
  return size;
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
    case Op::kEqual: {
      const Expr first = SizeOfTerms(arg(0)), sizes = first + SizeOfTerms(arg(1));
      const Expr apart = (arg(0) - arg(1)).Apply(Op::kAbs);
      const Expr beyond = apart - (kEqualityTolerance + kRelativeEqualityTolerance * sizes);
      return {Where(condition, zero, Max(beyond, 0)), condition};
    }
    default: {
      const Expr gap = condition.Like(node.op == Op::kConstant ? kHopeless : 1);
      return {Where(condition, zero, gap), Where(condition, gap, zero)};
    }
  }
}

}  // namespace

std::vector<NodeId> LogicalParts(const Graph& graph, NodeId condition) {
  std::set<NodeId> parts = {condition};
  for (auto part = parts.end(); part != parts.begin();) {
    for (const NodeId operand : LogicalOperands(graph[*--part])) parts.insert(operand);
  }
  return {parts.begin(), parts.end()};
}

NodeId Violation(Graph& graph, NodeId condition) {
  std::map<NodeId, Gaps> known;
  for (const NodeId part : LogicalParts(graph, condition))
    known[part] = GapsOf({&graph, part}, known);
  return known[condition].to_true.id;
}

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
