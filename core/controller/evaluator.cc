#include "core/controller/evaluator.h"

#include <algorithm>

namespace trmpc {

Evaluator::Evaluator(const CheckedProblem& problem, const LiveData& data, bool own_scratch)
    : problem_(problem),
      data_(data),
      trackers_(problem.problem, data),
      references_(problem.problem.reference_values.size()),
      moved_trackers_(trackers().size()),
      own_scratch_(own_scratch ? problem.scratch_size : 0),
      scratch_(own_scratch_) {
  bindings_.tables = data.tables();
  bindings_[Input::kValue] = data.values();
  bindings_[Input::kReference] = references_.data();
  bindings_[Input::kTracker] = trackers().data();
  bindings_[Input::kClock] = clock_.data();
  bindings_[Input::kStepLength] = &step_length_;
}

const Bindings& Evaluator::Bind(const Moment& moment, std::span<const double> control, int step) {
  bindings_[Input::kState] = moment.state.data();
  bindings_[Input::kPreviousControl] = moment.previous_control.data();
  bindings_[Input::kControl] = control.empty() ? moment.previous_control.data() : control.data();
  clock_[kAheadSlot] = moment.ahead;
  clock_[kTimeSlot] = moment.time + moment.ahead;
  clock_[kStepIndexSlot] = step;
  data_.ReadReferences(moment.ahead, references_);
  return bindings_;
}

void Evaluator::Advance(double seconds, std::span<double> next) {
  step_length_ = seconds;
  Run(problem_.track, moved_trackers_);
  Run(problem_.next, next);
  std::ranges::copy(moved_trackers_, trackers().begin());
}

void Evaluator::FollowPaths() {
  if (problem_.problem.paths.empty()) return;
  for (int i = 0; i < std::ssize(problem_.problem.trackers); ++i) {
    if (!problem_.problem.trackers[i].on_path() || !trackers_.NeedsPlace(i)) continue;
    std::array<double, 2> point;
    Run(problem_.tracked_points[i], point);
    trackers_.Place(i, {point[0], point[1]});
  }
  Run(problem_.track, moved_trackers_);
  trackers_.Move(/*on_paths=*/true, moved_trackers_);
}

void Evaluator::MarkPoints() {
  if (problem_.problem.maps.empty()) return;
  Run(problem_.track, moved_trackers_);
  trackers_.Move(/*on_paths=*/false, moved_trackers_);
}

}  // namespace trmpc
