// Statements of what is uncertain: params to learn, and states that are measured with noise.
#include <algorithm>
#include <cmath>

#include "core/base/limits.h"
#include "core/language/reader.h"

namespace trmpc {

std::vector<Reader::Operand> Reader::ReadTargets(Input input) {
  std::vector<Operand> targets;
  do {
    const Symbol* symbol = scope_.Find(tokens_.Peek().text);
    const Syntax target = ParseTarget(tokens_);
    const bool is_state = input == Input::kState;
    const auto is_element = [&](NodeId node) { return problem_.graph[node].Is(input); };
    Tensor elements = expander_.Expand(target);
    if (symbol != nullptr && symbol->keyword == "control" && !is_state) {
      Fail(target.span,
           "a control is not estimated; for its delay, write 'param lag = 0', end its line with "
           "'delay lag', and estimate that");
    }
    if (symbol == nullptr || (!is_state && symbol->keyword != "param") ||
        !std::ranges::all_of(elements.nodes, is_element)) {
      Fail(target.span, "'{}' is for a {}, or elements of one at fixed indices{}", keyword_.text,
           is_state ? "state" : "param",
           is_state ? "" : "; for a state that is not measured, write 'noise NAME = inf'");
    }
    if (!symbol->value.present.empty())
      Fail(target.span, "a param whose rows come and go cannot be estimated");
    builder_.Charge(elements.size());
    targets.push_back({std::move(elements), target.span});
  } while (tokens_.Accept(","));
  return targets;
}

std::vector<double> Reader::ConstantsFor(const Operand& target, const Tensor& value,
                                         std::string_view role) {
  std::vector<double> constants;
  for (const NodeId node : builder_.BroadcastTo(value, target.value.shape).nodes)
    constants.push_back(builder_.ConstantOf(Tensor::Scalar(node), role));
  return constants;
}

// estimate names in [lower, upper] drift rate
void Reader::ReadEstimate() {
  const std::vector<Operand> targets = ReadTargets(Input::kValue);
  if (!tokens_.Accept("in"))
    Fail(tokens_.Peek().span, "an estimate needs a range, as in 'estimate mass in [0.5, 3]'");
  const auto [lower, upper] = ReadInterval("an estimate's range");
  const Tensor drift =
      tokens_.Accept("drift") ? ReadOperand(0, "a drift").value : builder_.Fill({}, 0);
  for (const Operand& target : targets) {
    const std::vector<double> lowers = ConstantsFor(target, lower, "an estimate's range"),
                              uppers = ConstantsFor(target, upper, "an estimate's range"),
                              drifts = ConstantsFor(target, drift, "a drift");
    for (size_t i = 0; i < lowers.size(); ++i) {
      const int slot = problem_.graph[target.value.nodes[i]].index;
      const auto after = std::ranges::upper_bound(problem_.params, slot, {}, &ArrayDecl::offset);
      const int param = static_cast<int>(after - problem_.params.begin()) - 1;
      const int element = slot - problem_.params[param].offset;
      AddEstimate({param, element, slot, lowers[i], uppers[i], drifts[i]}, target.span);
    }
  }
}

void Reader::AddEstimate(EstimateDecl estimate, Span span) {
  const ArrayDecl& param = problem_.params[estimate.param];
  estimate.name = ElementName(param.name, param.shape, estimate.element);
  const auto& [_, element, slot, lower, upper, drift, name] = estimate;
  RequireFirst("estimate " + name, span);
  if (!(lower <= upper && lower >= -kMaxMagnitude && upper <= kMaxMagnitude))
    Fail(span, "the range of {} must be finite and rise, but is [{}, {}]", name, lower, upper);
  if (!(drift >= 0 && drift <= kMaxMagnitude))
    Fail({}, "a drift must be finite and not negative, but is {}", drift);
  if (const double guess = problem_.values[slot]; guess < lower || guess > upper) {
    Fail(span, "the first guess of {} is its declared value, {}, which is outside [{}, {}]", name,
         guess, lower, upper);
  }
  if (upper - lower < 1 / kMaxMagnitude) return;  // It is known.
  if (problem_.estimates.size() == kMaxEstimates)
    FailLimit(span, "a problem may estimate at most {} numbers", kMaxEstimates);
  problem_.estimates.push_back(std::move(estimate));
  estimate_spans_.push_back(span);
}

// noise names = deviation
void Reader::ReadNoise() {
  const std::vector<Operand> targets = ReadTargets(Input::kState);
  tokens_.Expect("=");
  const Tensor noise = ReadOperand(0, "a noise").value;
  problem_.noise.resize(problem_.states.size());
  for (const Operand& target : targets) {
    const std::vector<double> deviations = ConstantsFor(target, noise, "a noise");
    for (size_t i = 0; i < deviations.size(); ++i) {
      const int state = problem_.graph[target.value.nodes[i]].index;
      RequireFirst("noise " + problem_.states[state], target.span);
      if (!(deviations[i] >= 0))
        Fail({}, "a noise is a standard deviation, or inf, and cannot be {}", deviations[i]);
      problem_.noise[state] = deviations[i] > kMaxMagnitude ? INFINITY : deviations[i];
    }
    noise_span_ = target.span;
  }
}

void Reader::FinishEstimation() {
  if (!problem_.is_uncertain()) return;
  if (!problem_.noise.empty()) problem_.noise.resize(problem_.states.size());
  if (problem_.states.size() > kMaxFilteredStates) {
    FailLimit(estimate_spans_.empty() ? noise_span_ : estimate_spans_[0],
              "a problem with 'estimate' or 'noise' may have at most {} states",
              kMaxFilteredStates);
  }
  std::vector<NodeId> moving = problem_.next, levels;
  for (const ControlDecl& control : problem_.controls) {
    moving.push_back(control.delay);
    levels.insert(levels.end(), control.levels.begin(), control.levels.end());
  }
  const std::vector<bool> moves = problem_.ValuesReadBy(moving),
                          sets = problem_.ValuesReadBy(levels);
  for (size_t i = 0; i < problem_.estimates.size(); ++i) {
    const EstimateDecl& estimate = problem_.estimates[i];
    if (sets[estimate.slot]) {
      Fail(estimate_spans_[i], "{} cannot be estimated, since a control's set of values reads it",
           estimate.name);
    }
    if (moves[estimate.slot]) continue;
    problem_.warnings.push_back(source_.Describe(
        estimate_spans_[i],
        fmt::format("warning: {} cannot be learnt, since no dynamics and no delay read it",
                    estimate.name)));
  }
}

}  // namespace trmpc
