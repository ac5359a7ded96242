#include "core/controller/model_watch.h"

#include <algorithm>

#include "core/base/limits.h"

namespace trmpc {
namespace {

constexpr int kLongestWatched = 4;  // A robot that is slow to ask must not pay much for the alarm.

}  // namespace

ModelWatch::ModelWatch(const CheckedProblem& problem)
    : problem_(problem),
      alarm_(problem.system.states()),
      before_(problem.system.states()),
      predicted_(before_) {}

void ModelWatch::Compare(std::span<const double> measured, const PastStep& step,
                         CompiledModel& model) {
  if (!has_before_ || step.elapsed == 0 || step.pieces() > kLongestWatched) return;
  const estimation::System& system = problem_.system;
  predicted_ = before_;
  model.Predict(step, predicted_);
  system.rotations.Align(predicted_, measured);
  system.rotations.Align(before_, measured);
  for (int i = 0; i < system.states(); ++i) {
    if (!system.is_measured(i)) predicted_[i] = NAN;
  }
  alarm_.Observe(before_, predicted_, measured);
}

void ModelWatch::Remember(std::span<const double> measured, std::span<const double> filtered) {
  for (int i = 0; i < std::ssize(before_); ++i)
    before_[i] = problem_.system.is_measured(i) ? measured[i] : filtered[i];
  has_before_ = true;
}

void ModelWatch::Report(StepResult& result) const {
  result.mismatch.clear();
  if (alarm_.state() < 0) return;
  result.mismatch = problem_.shape.states[alarm_.state()];
  if (!result.warning.empty()) result.warning += "; ";
  result.warning.append("state '")
      .append(result.mismatch)
      .append(
          "' keeps departing from what the model predicts; check its dynamics, the delays and the "
          "times, or 'estimate' the params that are in doubt");
}

void ModelWatch::Exchange(Archive& archive) {
  archive.NewField("alarm", [&] {
    archive.Flag(has_before_);
    for (double& value : before_) archive.Number(value, -kMaxMagnitude, kMaxMagnitude);
    alarm_.Exchange(archive);
  });
}

}  // namespace trmpc
