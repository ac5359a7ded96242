#include "core/controller/replay.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace trmpc {

Replay::Replay(const CheckedProblem& problem, Evaluator& evaluator)
    : problem_(problem),
      evaluator_(evaluator),
      states_((problem.shape.horizon + 1) * problem.shape.states.size()),
      control_(problem.shape.controls.size()),
      previous_(control_.size()),
      values_(problem.stage.output_count()),
      sums_(values_.size()),
      saved_trackers_(evaluator.trackers().size()) {}

void Replay::Run(const Moment& start, std::span<const double> plan, const Manner& manner) {
  const auto& [pieces, anchor, steering, only_states] = manner;
  const ModelShape& shape = problem_.shape;
  const auto state = [&](int step) {
    return std::span(states_).subspan(step * shape.states.size(), shape.states.size());
  };
  std::ranges::copy(evaluator_.trackers(), saved_trackers_.begin());
  std::ranges::copy(start.state, states_.begin());
  std::ranges::copy(start.previous_control, previous_.begin());
  std::ranges::fill(sums_, 0);
  fault_ = {};
  for (int step = 0; step < shape.horizon; ++step) {
    for (size_t c = 0; c < control_.size(); ++c) control_[c] = plan[c * shape.horizon + step];
    if (steering != nullptr) Steer(*steering, step, state(step));
    for (int piece = 0; piece < pieces; ++piece) {
      const double ahead = start.ahead + (step + static_cast<double>(piece) / pieces) * shape.dt;
      evaluator_.Bind({state(piece == 0 ? step : step + 1), previous_, start.time, ahead}, control_,
                      step);
      if (piece == 0 && !only_states) Add(problem_.stage, step);
      evaluator_.Advance(shape.dt / pieces, state(step + 1));
    }
    if (anchor != nullptr) {
      std::copy_n(&anchor->nominal[anchor->NominalAt(step + 1)], anchor->states,
                  state(step + 1).begin());
    }
    previous_ = control_;
  }
  evaluator_.Bind(
      {state(shape.horizon), previous_, start.time, start.ahead + shape.horizon * shape.dt}, {},
      shape.horizon);
  if (!only_states) Add(problem_.terminal, shape.horizon);
  std::ranges::copy(saved_trackers_, evaluator_.trackers().begin());
}

// Steering works on pairs of plans.
void Replay::Steer(const Steering& steering, int step, std::span<const double> state) {
  const auto paired = [](std::span<const double> values) {
    std::vector<double> rows;
    for (const double value : values) rows.insert(rows.end(), 2, value);
    return rows;
  };
  std::vector<double> rows = paired(control_);
  steering.Apply(step, paired(state).data(), paired(previous_).data(), rows.data(), 2, 2);
  for (size_t c = 0; c < control_.size(); ++c) control_[c] = rows[2 * c];
}

void Replay::Add(const Program& program, int step) {
  evaluator_.Run(program, values_);
  for (int i = 0; i < values_.size(); ++i) {
    sums_[i] += values_[i];
    if (fault_.step < 0 && !std::isfinite(values_[i])) fault_ = {step, i, values_[i]};
  }
}

const std::string& Replay::MostViolated() const {
  static const std::string& none = *new std::string;
  const std::span<const double> violations = std::span(sums_).subspan(terms().size());
  if (violations.empty()) return none;
  return problem_.problem.requirements[std::ranges::max_element(violations) - violations.begin()]
      .name;
}

std::string Replay::FirstFault() const {
  const Problem& problem = problem_.problem;
  const size_t place =
      std::ranges::find_if(states_, [](double value) { return !std::isfinite(value); }) -
      states_.begin();
  const int step = static_cast<int>(place / problem.states.size());
  if (place < states_.size() && (fault_.step < 0 || step <= fault_.step)) {
    return fmt::format("state '{}' is {} at step {} (if the dynamics are stiff, add substeps)",
                       problem.states[place % problem.states.size()], states_[place], step);
  }
  if (fault_.step < 0) return "";
  const bool is_term = fault_.term < problem.terms.size();
  return fmt::format("{} '{}' is {} at step {}", is_term ? "cost term" : "require",
                     is_term ? problem.terms[fault_.term].name
                             : problem.requirements[fault_.term - problem.terms.size()].name,
                     fault_.value, fault_.step);
}

}  // namespace trmpc
