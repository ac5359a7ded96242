#include "core/language/warnings.h"

#include <algorithm>

#include "core/language/require_warnings.h"

namespace trmpc {
namespace {

constexpr size_t kMostWarnings = 20;

// The controls that `roots` depend on, now or through the states that those controls move.
std::vector<bool> ControlsBehind(const Problem& problem, std::span<const StateRule> rules,
                                 std::vector<NodeId> pending) {
  std::vector<bool> controls(problem.controls.size()), seen(problem.graph.size());
  while (!pending.empty()) {
    const NodeId id = pending.back();
    pending.pop_back();
    if (seen[id]) continue;
    seen[id] = true;
    const Node& node = problem.graph[id];
    if (node.Is(Input::kControl) || node.Is(Input::kPreviousControl)) controls[node.index] = true;
    if (node.Is(Input::kState)) pending.push_back(rules[node.index].node);
    pending.insert(pending.end(), node.operands().begin(), node.operands().end());
  }
  return controls;
}

}  // namespace

std::vector<std::string> FindLikelyMistakes(const Problem& problem, const Scope& scope,
                                            std::span<const StateRule> rules,
                                            std::span<const Span> control_spans,
                                            std::span<const WrittenRequire> required) {
  std::vector<std::string> warnings;
  const auto warn = [&](Span span, const std::string& message) {
    if (warnings.size() < kMostWarnings)
      warnings.push_back(scope.source().Describe(span, "warning: " + message));
  };

  for (const auto& [span, message] : FindWeakRequires(problem, required)) warn(span, message);

  std::vector<NodeId> dynamics, goals;
  for (const StateRule& rule : rules) dynamics.push_back(rule.node);
  for (const std::vector<Term>* terms : {&problem.terms, &problem.requirements}) {
    for (const Term& term : *terms) goals.insert(goals.end(), {term.stage, term.terminal});
  }
  const std::vector<bool> moves = ControlsBehind(problem, rules, dynamics);
  const std::vector<bool> matters = ControlsBehind(problem, rules, goals);
  for (size_t i = 0; i < problem.controls.size(); ++i) {
    const std::string& name = problem.controls[i].name;
    if (!moves[i]) {
      warn(control_spans[i],
           fmt::format("control '{}' affects no state; use it in a 'der' or 'next' line", name));
    } else if (!matters[i]) {
      warn(control_spans[i],
           fmt::format("control '{}' affects no cost, so it will wander; put a cost on "
                       "it or on a state that it moves",
                       name));
    }
  }

  for (const Symbol& symbol : scope.symbols()) {
    const std::string& kind = symbol.keyword;
    const bool has_effect =
        kind == "state" || kind == "control" || kind == "cost" || kind == "terminal";
    if (symbol.used || has_effect || symbol.name.starts_with('_')) continue;
    warn(symbol.span, fmt::format("{} '{}' is unused; remove it, or start its name with '_'", kind,
                                  symbol.name));
  }
  return warnings;
}

}  // namespace trmpc
