#include "core/controller/inspector.h"

#include <algorithm>

#include "core/controller/problem_controller.h"

namespace trmpc {

Inspector::Inspector(Controller& controller)
    : controller_(dynamic_cast<ProblemController&>(controller)) {}

const CheckedProblem& Inspector::problem() const { return controller_.checked_; }
const CompiledProblem& Inspector::compiled() const { return *controller_.compiled_; }
const LiveData& Inspector::data() const { return controller_.model_.data(); }
std::span<const ControlLimits> Inspector::limits() const { return controller_.model_.limits(); }
const Options& Inspector::given_options() const { return controller_.given_; }

void Inspector::SetTap(SampleTap* tap) { controller_.model_.SetTap(tap); }

void Inspector::Explain(Plan& plan, std::vector<double>& terms) {
  const Planner& planner = controller_.planner_;
  const Replay& replay = controller_.model_.Explain(planner.plan());
  terms.assign(replay.terms().begin(), replay.terms().end());
  planner.AddControls(plan);
  planner.AddStates(replay.states(), plan);
}

std::vector<double> Inspector::RollOut(const SampleTap& tap, int sample) {
  const std::optional<Steering> steering = tap.steering();
  Evaluator evaluator(problem(), data());
  std::ranges::copy(controller_.model_.trackers(), evaluator.trackers().begin());
  Replay replay(problem(), evaluator);
  replay.Run(controller_.planner_.start(), tap.plans()[sample],
             {.steering = steering ? &*steering : nullptr, .only_states = true});
  return {replay.states().begin(), replay.states().end()};
}

std::function<absl::Status()> Inspector::Rehearsal(const Options& changes) const {
  const Options kept =
      changes.update ? WithoutInapplicable(given_options(), *changes.update) : given_options();
  return [compiled = controller_.compiled_, resources = controller_.resources_,
          options = MergeOptions(kept, changes)] {
    return ProblemController(compiled, resources).Configure(options, {});
  };
}

}  // namespace trmpc
