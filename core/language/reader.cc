#include "core/language/reader.h"

#include <algorithm>
#include <cmath>

#include "core/base/limits.h"
#include "core/base/spelling.h"
#include "core/language/warnings.h"

namespace trmpc {
namespace {

const char* DescribeInput(InputSet reads) {
  if (reads & SetOf(Input::kDraw))
    return "uniform() or normal(), which are for 'start' and 'scene'";
  if (reads & SetOf(Input::kControl, Input::kPreviousControl)) return "a control";
  if (reads & SetOf(Input::kTracker)) return "a path or highest()";
  if (reads & SetOf(Input::kState)) return "a state";
  if (reads & SetOf(Input::kReference)) return "a reference";
  if (reads & SetOf(Input::kClock)) return "the time";
  return "a param or a map";
}

}  // namespace

Problem Reader::Read() {
  Lexer lexer(source_);
  for (std::vector<Token> tokens; !(tokens = lexer.NextStatement()).empty();) {
    tokens_ = TokenStream(std::exchange(tokens, {}));
    try {
      ReadStatement();
    } catch (SourceError& error) {
      if (!error.span.known()) error.span = last_operand_;
      if (!error.over_limit) error.message += tokens_.DecimalCommaHint();
      throw;
    }
  }
  Finish();
  return std::move(problem_);
}

void Reader::ReadStatement() {
  static const auto& statements = *new std::map<std::string, void (Reader::*)()>{
      {"version", &Reader::ReadVersion},
      {"dt", &Reader::ReadDt},
      {"horizon", &Reader::ReadHorizon},
      {"integrator", &Reader::ReadIntegrator},
      {"option", &Reader::ReadOption},
      {"state", &Reader::ReadState},
      {"control", &Reader::ReadControl},
      {"const", &Reader::ReadConst},
      {"param", &Reader::ReadParam},
      {"reference", &Reader::ReadReference},
      {"map", &Reader::ReadMap},
      {"path", &Reader::ReadPath},
      {"let", &Reader::ReadLet},
      {"fn", &Reader::ReadFunction},
      {"der", &Reader::ReadDynamics},
      {"next", &Reader::ReadDynamics},
      {"cost", &Reader::ReadTerm},
      {"terminal", &Reader::ReadTerm},
      {"require", &Reader::ReadRequire},
      {"fallback", &Reader::ReadFallback},
      {"estimate", &Reader::ReadEstimate},
      {"noise", &Reader::ReadNoise},
      {"start", &Reader::ReadStart},
      {"steps", &Reader::ReadSteps},
      {"success", &Reader::ReadSuccess},
      {"scene", &Reader::ReadScene},
      {"mechanism", &Reader::ReadMechanism},
      {"end", &Reader::ReadEnd},
  };
  static const auto& parts = *new std::vector<std::string>(PartKeywords());
  keyword_ = tokens_.Take();
  last_operand_ = keyword_.span;
  const auto found = statements.find(keyword_.text);
  const bool is_part = std::ranges::count(parts, keyword_.text) > 0;
  // Words that a user may well take for a name of their own
  constexpr std::string_view kEverydayWords[] = {"end", "mechanism", "estimate", "noise"};
  if ((found == statements.end() && !is_part) ||
      (tokens_.Sees("=") && (is_part || std::ranges::count(kEverydayWords, keyword_.text) > 0))) {
    if (keyword_.kind != Token::Kind::kName) {
      Fail({},
           "a statement cannot start with {}; to continue the line above, put its expression in "
           "brackets",
           Quote(keyword_.text));
    }
    std::vector<std::string> keywords;
    for (const auto& [keyword, read] : statements) keywords.push_back(keyword);
    keywords.insert(keywords.end(), parts.begin(), parts.end());
    Fail({}, "unknown statement '{}'{}", keyword_.text,
         tokens_.Sees("=") ? fmt::format("; to name a value, write 'let {} = ...'", keyword_.text)
                           : SuggestOrList(keyword_.text, keywords));
  }
  (this->*(is_part ? &Reader::ReadPart : found->second))();
  tokens_.ExpectEnd();
}

Reader::Operand Reader::ReadOperand(InputSet allowed, std::string_view role,
                                    Expander::Locals locals) {
  const Syntax syntax = ParseExpression(tokens_);
  last_operand_ = syntax.span;
  Operand operand{expander_.Expand(syntax, std::move(locals)), syntax.span};
  builder_.Charge(operand.value.size());
  InputSet reads = 0;
  for (const NodeId node : operand.value.nodes) reads |= problem_.graph[node].reads;
  if (reads & ~allowed) Fail({}, "{} cannot depend on {}", role, DescribeInput(reads & ~allowed));
  return operand;
}

double Reader::ReadConstant(std::string_view role) {
  const double value = builder_.ConstantOf(ReadOperand(0, role).value, role);
  if (!std::isfinite(value)) Fail({}, "{} must be finite", role);
  return value;
}

int Reader::ReadCount(std::string_view role, int most) {
  const int count = builder_.IntegerOf(ReadOperand(0, role).value, role);
  if (count < 1) Fail({}, "{} must be at least 1, not {}", role, count);
  if (count > most) FailLimit({}, "{} may be at most {}, not {}", role, most, count);
  return count;
}

void Reader::RequireFirst(const std::string& what, Span span) {
  const auto [earlier, first] = settled_.emplace(what, span);
  if (!first)
    Fail(span, "'{}' is already given on line {}; keep one of them", what,
         source_.LineOf(earlier->second));
}

void Reader::Finish() {
  const auto require = [&](bool present, const char* what, const char* example) {
    const int end = static_cast<int>(source_.text().find_last_not_of('\n') + 1);
    if (!present) Fail({end, end}, "the problem has no {}; add a line such as '{}'", what, example);
  };
  CheckMechanismEnded();
  require(!problem_.states.empty(), "state", "state x, v");
  require(!problem_.controls.empty(), "control", "control u in [-1, 1]");
  require(problem_.dt > 0, "dt", "dt 0.05");
  require(problem_.horizon > 0, "horizon", "horizon 30");

  std::vector<StateRule> rules;
  for (size_t i = 0; i < problem_.states.size(); ++i) {
    if (dynamics_[i].node == kNoNode) {
      Fail(state_spans_[i], "state '{0}' has no dynamics; add 'der {0} = ...' or 'next {0} = ...'",
           problem_.states[i]);
    }
    rules.push_back({dynamics_[i].node, rule_kinds_[i]});
    problem_.of_mechanism.push_back(rule_kinds_[i] == StateRule::Kind::kSubstep);
    problem_.scenario.start.push_back(starts_[i].node == kNoNode ? usual_starts_[i]
                                                                 : starts_[i].node);
  }
  require(!problem_.terms.empty(), "cost", "cost error = x^2");
  for (size_t i = 0; i < problem_.controls.size(); ++i) {
    problem_.controls[i].fallback =
        fallbacks_[i].node == kNoNode ? builder_.Number(NAN).id : fallbacks_[i].node;
  }
  if (problem_.horizon * problem_.controls.size() > kMaxPlanSize) {
    FailLimit(settled_.at("horizon"),
              "horizon x controls may be at most {}, not {} x {}; use a longer dt", kMaxPlanSize,
              problem_.horizon, problem_.controls.size());
  }

  AddMechanismRules(rules);
  IntegrateDynamics(rules);
  std::vector<WrittenRequire> required;
  for (const Operand& operand : required_) required.push_back({operand.value.nodes, operand.span});
  problem_.warnings = FindLikelyMistakes(problem_, scope_, rules, control_spans_, required);
  FinishEstimation();
}

void Reader::IntegrateDynamics(std::span<const StateRule> rules) {
  const int64_t size = IntegratedSize(problem_.graph, rules, integrator_, problem_.substeps);
  if (size > kMaxGraphNodes) {
    FailLimit(dynamics_[0].span,
              "the dynamics are too large: a step has {} operations, and the limit is {}; use "
              "smaller arrays, or 'integrator euler'",
              size, kMaxGraphNodes);
  }
  problem_.continuous = std::ranges::any_of(
      rules, [](const StateRule& rule) { return rule.kind != StateRule::Kind::kNext; });
  problem_.next = Integrate(problem_.graph, rules, problem_.states.size(), integrator_,
                            problem_.substeps, problem_.dt);
}

}  // namespace trmpc
