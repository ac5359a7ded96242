// Statements of dynamics, cost and constraint.
#include "core/base/limits.h"
#include "core/graph/rewrite.h"
#include "core/graph/violation.h"
#include "core/language/reader.h"

namespace trmpc {

std::vector<int> Reader::ReadAssignment(Input input, InputSet allowed,
                                        std::vector<Assignment>& assigned) {
  const char* kind = input == Input::kState ? "state" : "control";
  const Syntax target = ParseTarget(tokens_);
  const Tensor elements = expander_.Expand(target);
  std::vector<int> places;
  for (const NodeId node : elements.nodes) {
    if (!problem_.graph[node].Is(input)) {
      Fail(target.span, "'{}' is for a {}, or elements of one at fixed indices", keyword_.text,
           kind);
    }
    places.push_back(problem_.graph[node].index);
  }
  tokens_.Expect("=");
  const Tensor value =
      builder_.BroadcastTo(ReadOperand(allowed, "'" + keyword_.text + "'").value, elements.shape);
  for (size_t i = 0; i < places.size(); ++i) {
    Assignment& slot = assigned[places[i]];
    if (slot.node != kNoNode) {
      Fail(target.span, "line {} already sets this {}; keep one of them", source_.LineOf(slot.span),
           kind);
    }
    slot = {value.nodes[i], target.span};
  }
  return places;
}

void Reader::ReadDynamics() {
  for (const int state : ReadAssignment(Input::kState, kPlanInputs, dynamics_)) {
    rule_kinds_[state] =
        keyword_.text == "der" ? StateRule::Kind::kDerivative : StateRule::Kind::kNext;
  }
}

void Reader::ReadFallback() {
  ReadAssignment(Input::kControl, kPlanInputs & ~SetOf(Input::kControl), fallbacks_);
}

void Reader::ReadTerm() {
  const bool terminal = keyword_.text == "terminal";
  if (terminal && tokens_.Peek(1).text != "=" && tokens_.Accept("require")) return ReadRequire();
  if (tokens_.Peek(1).text != "=") {
    Fail(tokens_.Peek().span, "a term needs a name, as in '{} error = x^2'", keyword_.text);
  }
  const Token& name = tokens_.ExpectName("the name of a term");
  tokens_.Expect("=");
  const InputSet allowed = terminal ? kPlanInputs & ~SetOf(Input::kControl) : kPlanInputs;
  const NodeId value =
      ReadOperand(allowed,
                  terminal ? "a terminal term, which comes after the last control," : "a cost")
          .value.AsScalar("a cost");
  if (problem_.terms.size() == kMaxTerms)
    FailLimit(name.span, "a problem may have at most {} terms", kMaxTerms);
  scope_.Declare(keyword_.text, name, Tensor::Scalar(value));
  const NodeId zero = builder_.Number(0).id;
  problem_.terms.push_back({name.text, terminal ? zero : value, terminal ? value : zero});
}

void Reader::ReadRequire() {
  const bool terminal = keyword_.text == "terminal";
  if (tokens_.Peek(1).text != ":") {
    Fail(tokens_.Peek().span, "a require needs a name, as in '{}require slow: v < 2'",
         terminal ? "terminal " : "");
  }
  const Token& name = tokens_.ExpectName("a name");
  RequireFirst("require " + name.text, name.span);
  tokens_.Expect(":");
  const Operand& operand = required_.emplace_back(
      terminal ? ReadOperand(kPlanInputs & ~SetOf(Input::kControl),
                             "a terminal require, which comes after the last control,")
               : ReadOperand(kPlanInputs, "a require"));
  const NodeId condition = builder_.Reduce(operand.value, Op::kAnd, 1).id;
  if (problem_.requirements.size() == kMaxTerms) {
    FailLimit(name.span, "a problem may have at most {} 'require' lines", kMaxTerms);
  }
  Graph& graph = problem_.graph;
  const Op op = graph[condition].op;
  if (op == Op::kConstant && graph[condition].value == 0) Fail({}, "this can never hold");
  builder_.Charge(4 * graph.Reachable({&condition, 1}).size());
  const auto reads = [&](Input input) { return (graph[condition].reads & SetOf(input)) != 0; };
  // No control can mend the present state, so of states alone only predicted ones count.
  const Condition& added = problem_.conditions.emplace_back(
      Condition{.name = name.text,
                .node = condition,
                .at_start = reads(Input::kControl),
                .on_the_way = !terminal,
                .at_end = !reads(Input::kControl) || reads(Input::kState)});
  problem_.requirements.push_back(OverPlan(graph, added, Violation(graph, condition), 0));
}

}  // namespace trmpc
