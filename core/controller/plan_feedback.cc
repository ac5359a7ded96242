#include "core/controller/plan_feedback.h"

#include <algorithm>
#include <cmath>

namespace trmpc {

void PlanFeedback::Report(const Planner& planner, StepResult& result) {
  const ModelShape& shape = problem_.shape;
  Plan& plan = result.plan;
  plan.gains.assign(shape.horizon * shape.controls.size() * shape.states.size(), 0);
  // A fallback is what the problem wants done, whatever the state.
  if (result.status != StepStatus::kFallback) {
    gains_.Find(planner.envelope(), planner.plan(), plan.states, planner.start().ahead / shape.dt,
                plan.gains);
  }
  // The robot has no fresh value of a state that it does not measure.
  for (size_t i = 0; i < plan.gains.size(); ++i) {
    if (!problem_.system.is_measured(i % shape.states.size())) plan.gains[i] = 0;
  }
  ReportExpectedStates(planner, plan);
  ReportLimits(plan);
}

void PlanFeedback::ReportExpectedStates(const Planner& planner, Plan& plan) const {
  const size_t states = problem_.shape.states.size(), last = problem_.shape.horizon;
  const double lead = planner.start().ahead / problem_.shape.dt;
  plan.expected_states.assign(planner.bridge().begin(), planner.bridge().end());
  for (size_t step = planner.bridge().size() / states; step <= last; ++step) {
    const double place = std::max(step - lead, 0.0);
    const auto row = static_cast<size_t>(place);
    const size_t first = plan.expected_states.size();
    for (size_t i = 0; i < states; ++i)
      plan.expected_states.push_back(plan.states[std::min(row + 1, last) * states + i]);
    const std::span after = std::span(plan.expected_states).subspan(first);
    const std::span before = std::span(plan.states).subspan(row * states, states);
    problem_.system.rotations.Align(after, before);
    for (size_t i = 0; i < states; ++i)
      after[i] = before[i] + (place - row) * (after[i] - before[i]);
  }
}

void PlanFeedback::ReportLimits(Plan& plan) const {
  plan.limits = problem_.info.controls;
  for (int c = 0; c < std::ssize(plan.limits); ++c) {
    ControlInfo& info = plan.limits[c];
    const auto& [lower, upper, rate_lower, rate_upper, delay] = model_.limits()[c];
    std::tie(info.lower, info.upper, info.rate_lower, info.rate_upper, info.delay) =
        std::tie(lower, upper, rate_lower, rate_upper, delay);
    info.levels.assign(model_.levels(c).begin(), model_.levels(c).end());
  }
}

}  // namespace trmpc
