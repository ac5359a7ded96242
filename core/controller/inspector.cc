#include "core/controller/inspector.h"

#include <algorithm>

#include "core/controller/problem_controller.h"

namespace trmpc {
namespace {

// Steering works on pairs of plans.
void SteerOne(const Steering& steering, int step, const Moment& moment, std::span<double> control) {
  const auto paired = [](std::span<const double> values) {
    std::vector<double> rows;
    for (const double value : values) rows.insert(rows.end(), 2, value);
    return rows;
  };
  std::vector<double> rows = paired(control);
  steering.Apply(step, paired(moment.state).data(), paired(moment.previous_control).data(),
                 rows.data(), 2, 2);
  for (size_t c = 0; c < control.size(); ++c) control[c] = rows[2 * c];
}

}  // namespace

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
  const ModelShape& shape = problem().shape;
  const Replay& replay = controller_.model_.Explain(planner.plan());
  terms.assign(replay.terms().begin(), replay.terms().end());
  plan.states.assign(replay.states().begin(), replay.states().end());
  for (int step = 0; step <= shape.horizon; ++step) {
    const double time = planner.clock().stamp() + step * shape.dt;
    plan.state_times.push_back(time + planner.start().ahead);
    if (step == shape.horizon) break;
    plan.times.push_back(time);
    for (int c = 0; c < shape.controls.size(); ++c)
      plan.controls.push_back(planner.Command(c, step));
  }
}

std::vector<double> Inspector::RollOut(const SampleTap& tap, int sample) {
  const ModelShape& shape = problem().shape;
  const std::optional<Steering> steering = tap.steering();
  const Moment& start = controller_.planner_.start();
  Evaluator evaluator(problem(), data());
  std::ranges::copy(controller_.model_.trackers(), evaluator.trackers().begin());

  const size_t width = shape.states.size();
  std::vector<double> states((shape.horizon + 1) * width), control(shape.controls.size());
  std::vector<double> previous(start.previous_control.begin(), start.previous_control.end());
  std::ranges::copy(start.state, states.begin());
  for (int step = 0; step < shape.horizon; ++step) {
    const Moment moment{std::span(states).subspan(step * width, width), previous, start.time,
                        start.ahead + step * shape.dt};
    for (size_t c = 0; c < control.size(); ++c) {
      control[c] = tap.plans()[sample][c * shape.horizon + step];
    }
    if (steering) SteerOne(*steering, step, moment, control);
    evaluator.Bind(moment, control, step);
    evaluator.Advance(shape.dt, std::span(states).subspan((step + 1) * width, width));
    previous = control;
  }
  return states;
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
