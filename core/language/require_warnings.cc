#include "core/language/require_warnings.h"

#include <fmt/core.h>

#include <algorithm>
#include <bitset>
#include <unordered_map>

#include "core/base/limits.h"
#include "core/graph/derivative.h"

namespace trmpc {
namespace {

// What a plan can learn from the violation of a condition. Of several that must all hold, the
// latest in this list speaks for them.
enum class Guidance {
  kFixed,     // No plan changes it.
  kClock,     // Nor this, but it changes along the plan.
  kStepwise,  // It jumps by its nature: `highest`, a discrete control or a contact's force.
  kSloped,
  kFlat,
  kCappedByClock,  // The gap to a time is all that counts of a larger violation.
  kNumber,
};

Guidance Either(Guidance a, Guidance b) {
  const auto [lesser, greater] = std::minmax(a, b);
  if (greater == Guidance::kCappedByClock && lesser != Guidance::kStepwise) return greater;
  if (lesser == Guidance::kClock && greater >= Guidance::kSloped) return Guidance::kCappedByClock;
  return lesser <= Guidance::kClock ? greater : lesser;
}

using Tables = std::bitset<kMaxTables + 1>;

struct Facts {
  bool sloped = false;  // By something that a plan changes
  bool continuous =
      false;  // It reads such a thing, other than through `highest` or a discrete control.
  bool timed = false;
  bool solved = false;  // It comes from the contact solver.
  bool truth = false;   // Its value is 0 or 1.
  Tables interpolated, swept;
  Guidance to_true = Guidance::kFixed, to_false = Guidance::kFixed;
};

class Survey {
 public:
  Survey(const Problem& problem, std::span<const NodeId> roots) : problem_(problem) {
    for (const NodeId id : problem.graph.Reachable(roots)) {
      Facts facts = ValueFacts(problem.graph[id]);
      std::tie(facts.to_true, facts.to_false) = Guide(problem.graph[id], facts);
      facts_[id] = facts;
    }
  }

  const Facts& operator[](NodeId id) const { return facts_.at(id); }

 private:
  Facts ValueFacts(const Node& node) const {
    Facts facts;
    const bool varies = (node.reads & kSampleInputs) != 0;
    if (node.op == Op::kInput) {
      const bool is_control = node.Is(Input::kControl) || node.Is(Input::kPreviousControl);
      facts.sloped = facts.continuous =
          varies && !(is_control && !problem_.controls[node.index].levels.empty());
      facts.timed = node.Is(Input::kClock) && node.index != kStepIndexSlot;
    }
    for (int i = 0; i < Arity(node.op); ++i) {
      const Facts& operand = (*this)[node.args[i]];
      facts.sloped |= operand.sloped && !IsLevel(node.op) && (node.op != Op::kSelect || i > 0);
      facts.continuous |= operand.continuous && node.op != Op::kHighestCell;
      facts.timed |= operand.timed;
      facts.solved |= operand.solved || node.op == Op::kLoop;
      facts.interpolated |= operand.interpolated;
      facts.swept |= operand.swept;
    }
    if (node.op == Op::kLookupCell && varies) facts.interpolated.set(node.index);
    if (node.op == Op::kHighestCell) facts.swept.set(node.index);
    facts.truth = IsTruth(node);
    return facts;
  }

  bool IsTruth(const Node& node) const {
    if (node.op == Op::kConstant) return node.value == 0 || node.value == 1;
    if (node.op != Op::kSelect && node.op != Op::kMul && node.op != Op::kMin && node.op != Op::kMax)
      return IsCondition(node.op);
    return std::ranges::all_of(node.operands().last(2),
                               [&](NodeId id) { return (*this)[id].truth; });
  }

  // To make the node true, and to make it false. This follows how violations are measured.
  std::pair<Guidance, Guidance> Guide(const Node& node, const Facts& facts) const {
    const auto of = [&](int i) -> const Facts& { return (*this)[node.args[i]]; };
    if ((node.reads & kSampleInputs) == 0) {
      const Guidance both = facts.timed ? Guidance::kClock : Guidance::kFixed;
      return {both, both};
    }
    const Guidance jumps = facts.continuous && facts.swept.none() && !facts.solved
                               ? Guidance::kFlat
                               : Guidance::kStepwise;
    switch (node.op) {
      case Op::kNot:
        return {of(0).to_false, of(0).to_true};
      case Op::kAnd:
        return {std::max(of(0).to_true, of(1).to_true), Either(of(0).to_false, of(1).to_false)};
      case Op::kOr:
        return {Either(of(0).to_true, of(1).to_true), std::max(of(0).to_false, of(1).to_false)};
      case Op::kSelect:
        if (std::max(of(1).to_true, of(2).to_true) <= Guidance::kClock) return {jumps, jumps};
        return {std::max(of(1).to_true, of(2).to_true), std::max(of(1).to_false, of(2).to_false)};
      case Op::kLess:
      case Op::kLessEqual:
      case Op::kEqual: {
        const Guidance both = of(0).sloped || of(1).sloped ? Guidance::kSloped : jumps;
        return {both, both};
      }
      default: {
        const bool is_switch = node.op == Op::kInput && !facts.continuous;
        return {facts.truth || is_switch ? jumps : Guidance::kNumber, jumps};
      }
    }
  }

  const Problem& problem_;
  std::unordered_map<NodeId, Facts> facts_;
};

std::string Complaint(const Problem& problem, const Survey& survey, const WrittenRequire& written,
                      const Tables& swept) {
  Guidance guidance = Guidance::kFixed;
  Tables interpolated;
  for (const NodeId id : written.nodes) {
    const Facts& facts = survey[id];
    const bool fixed_number = facts.to_true <= Guidance::kClock && !facts.truth;
    guidance = std::max(guidance, fixed_number ? Guidance::kNumber : facts.to_true);
    interpolated |= facts.interpolated;
  }
  if (guidance == Guidance::kNumber) {
    return "is not a condition: any number but 0 counts as true; compare it, as in 'x - 1 >= 0'";
  }
  if (guidance == Guidance::kCappedByClock) {
    return "has a flat violation: under 'or' the smallest gap counts, and no plan changes the "
           "time; for the plan's end write 'terminal require', and for other times 'x < 1 if time "
           "> 2 else 1'";
  }
  for (const TableDecl& map : problem.maps) {
    if (!interpolated[map.table] || swept[map.table]) continue;
    return fmt::format(
        "reads map '{0}' between cell centres and only at the steps, so a plan can pass through a "
        "thin wall; use highest({0}, x, y)",
        map.name);
  }
  if (guidance == Guidance::kFlat) {
    return "has a flat violation: it only jumps, so a plan that breaks it is shown no way back; "
           "compare a quantity that changes gradually, as in 'gap > 0'";
  }
  return "";
}

}  // namespace

std::vector<Warning> FindWeakRequires(const Problem& problem,
                                      std::span<const WrittenRequire> written) {
  std::vector<NodeId> roots;
  for (const WrittenRequire& one : written)
    roots.insert(roots.end(), one.nodes.begin(), one.nodes.end());
  const Survey survey(problem, roots);
  // Beside a `require` that sees every cell, one on the bilinear value only adds a margin.
  Tables swept;
  for (const NodeId id : roots) swept |= survey[id].swept;

  std::vector<Warning> warnings;
  for (int i = 0; i < std::ssize(written); ++i) {
    const std::string complaint = Complaint(problem, survey, written[i], swept);
    if (!complaint.empty())
      warnings.push_back(
          {written[i].span, fmt::format("require '{}' {}", problem.conditions[i].name, complaint)});
  }
  return warnings;
}

}  // namespace trmpc
