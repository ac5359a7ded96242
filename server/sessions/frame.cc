#include "server/sessions/frame.h"

#include "core/controller/thinning.h"
#include "server/wire/convert.h"

namespace trmpc::server {
namespace {

// Each is for all of its kind together.
constexpr int64_t kMostShownCells = int64_t{512} * 512;
constexpr int64_t kMostShownPathPoints = 4096;
constexpr size_t kMostRolloutNumbers = 20'000;

constexpr int kLargestShownParam = 2048;

Values ShownValues(const Problem& problem, const LiveData& data, uint64_t version) {
  Values values;
  for (const ArrayDecl& decl : problem.params) {
    const std::span<const double> numbers = data.param(decl);
    if (numbers.size() > kLargestShownParam) continue;
    values.params[decl.name].values.assign(numbers.begin(), numbers.end());
  }
  for (int i = 0; i < problem.maps.size(); ++i) {
    if (data.changed_at(problem.maps[i]) <= version || data.map(i).cells.empty()) continue;
    values.maps[problem.maps[i].name] =
        Thinned(data.map(i), kMostShownCells / std::ssize(problem.maps));
  }
  for (int i = 0; i < problem.paths.size(); ++i) {
    if (data.changed_at(problem.paths[i]) <= version || data.given_path(i).points.empty()) continue;
    values.paths[problem.paths[i].name] =
        Thinned(data.given_path(i), kMostShownPathPoints / std::ssize(problem.paths));
  }
  return values;
}

}  // namespace

void AddSession(Controller& controller, uint64_t version, watch::Frame& frame) {
  const Inspector inspector(controller);
  const CheckedProblem& checked = inspector.problem();
  if (version == 0) {
    frame.mutable_problem()->set_name(checked.source.name);
    frame.mutable_problem()->set_file_contents(checked.source.text);
  }
  frame.set_version(inspector.data().version());
  ToWire(ShownValues(checked.problem, inspector.data(), version), *frame.mutable_values());
  ToWire(controller.options(), *frame.mutable_options());
  ToWire(inspector.given_options(), *frame.mutable_given_options());
  for (const ControlLimits& limits : inspector.limits()) {
    frame.add_lower(limits.lower);
    frame.add_upper(limits.upper);
  }
}

void AddStep(Controller& controller, WatchedStep& step, Clock::time_point deadline,
             watch::Frame& frame) {
  Inspector inspector(controller);
  frame.mutable_state()->Swap(&step.state);
  v1::StepResponse& response = *frame.mutable_step() = std::move(step.response);

  Clock::time_point began = Clock::now();
  Plan plan;
  std::vector<double> terms;
  inspector.Explain(plan, terms);
  response.mutable_terms()->Assign(terms.begin(), terms.end());
  response.clear_plan();
  ToWire(plan, *response.mutable_plan());

  const size_t samples = step.samples.plans().size();
  // The first comes last, since it may be the mean, which looks like the plan.
  for (int sample = 1; sample <= std::min(samples, kMostRolloutNumbers / plan.states.size());
       ++sample) {
    const Clock::time_point now = Clock::now();
    if (now + (now - std::exchange(began, now)) > deadline) break;
    const std::vector<double> states = inspector.RollOut(step.samples, sample % samples);
    frame.add_rollouts()->mutable_values()->Assign(states.begin(), states.end());
  }
}

}  // namespace trmpc::server
