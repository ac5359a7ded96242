#include "core/controller/trial_point.h"

#include <algorithm>

#include "core/plans/envelope.h"

namespace trmpc {

TrialPoint::TrialPoint(const CheckedProblem& problem)
    : data(problem.problem), evaluator(problem, data) {
  const std::vector<double> draws(problem.problem.scenario.draws.size(), 0.5);
  evaluator.SetDraws(draws.data());
  state =
      Program(problem.problem.graph, problem.problem.scenario.start).Run(evaluator.Bind({}, {}, 0));
  evaluator.SetDraws(nullptr);
  for (const ControlInfo& info : problem.info.controls) {
    // A bound that stands in for none must not make a tame plant look wild.
    const double range = info.upper - info.lower;
    control.push_back(StandsInForNoBound(range, 0) ? std::clamp(0.1, info.lower, info.upper)
                                                   : info.lower + 0.6 * range);
  }
}

}  // namespace trmpc
