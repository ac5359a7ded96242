#include "core/controller/evaluator.h"

#include <algorithm>
#include <cmath>

#include "core/base/limits.h"

namespace trmpc {

Evaluator::Evaluator(const CheckedProblem& problem, const LiveData& data)
    : problem_(problem),
      data_(data),
      references_(problem.problem.reference_values.size()),
      trackers_(problem.track.output_count()),
      moved_trackers_(trackers_.size()),
      scratch_(problem.scratch_size),
      tracked_versions_(problem.problem.trackers.size()) {
  bindings_.tables = data.tables();
  bindings_[Input::kValue] = data.values();
  bindings_[Input::kReference] = references_.data();
  bindings_[Input::kTracker] = trackers_.data();
  bindings_[Input::kClock] = clock_.data();
  bindings_[Input::kStepLength] = &step_length_;
}

void Evaluator::ReserveScratch(int size) {
  scratch_.resize(std::max<size_t>(scratch_.size(), size));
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
  std::ranges::copy(moved_trackers_, trackers_.begin());
}

void Evaluator::Observe() {
  const std::vector<Tracker>& trackers = problem_.problem.trackers;
  for (size_t i = 0; i < trackers.size(); ++i) {
    const uint64_t version = data_.path_version(trackers[i].path);
    if (std::exchange(tracked_versions_[i], version) == version) continue;
    std::array<double, 2> point;
    Run(problem_.tracked_points[i], point);
    std::ranges::copy(data_.path(trackers[i].path).Locate(point[0], point[1]),
                      &trackers_[i * kTrackerSlots]);
  }
  Run(problem_.track, trackers_);
  for (size_t i = 0; i < trackers_.size(); ++i) {
    if (std::abs(trackers_[i]) <= kMaxMagnitude) continue;
    trackers_[i] = 0;  // A point that was NaN once must not be lost for good.
    tracked_versions_[i / kTrackerSlots] = 0;
  }
}

void Evaluator::ForgetTrackers() { std::ranges::fill(tracked_versions_, 0); }

void Evaluator::Exchange(Archive& archive) {
  archive.Field("path trackers", [&] {
    for (size_t i = 0; i < tracked_versions_.size(); ++i) {
      const uint64_t version = data_.path_version(problem_.problem.trackers[i].path);
      bool current = tracked_versions_[i] == version;
      archive.Flag(current);
      tracked_versions_[i] = current ? version : 0;
    }
    archive.Numbers(trackers_);
  });
}

}  // namespace trmpc
