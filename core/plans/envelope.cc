#include "core/plans/envelope.h"

#include <cmath>

#include "core/base/limits.h"

namespace trmpc {
namespace {

// After a pause a command must not leap: a rate limit saves up for at most this many steps.
constexpr double kMostSavedSteps = 4;

double Allowance(double rate, double seconds) { return std::isinf(rate) ? rate : rate * seconds; }

}  // namespace

Envelope::Envelope(const ModelShape& shape)
    : horizon_(shape.horizon),
      dt_(shape.dt),
      controls_(shape.controls.size()),
      pinned_(shape.has_delays ? shape.controls.size() * shape.horizon : 0) {}

double Envelope::Control::NearestLevel(double value) const {
  const auto above = std::ranges::lower_bound(levels, value);
  if (above == levels.begin()) return *above;
  return above == levels.end() || value - above[-1] <= *above - value ? above[-1] : *above;
}

void Envelope::Update(const Model& model, std::span<const double> sigma,
                      const CommandHistory& history, double elapsed) {
  const std::span<const ControlLimits> limits = model.limits();
  shortest_delay_ = std::ranges::min(limits, {}, &ControlLimits::delay).delay;
  const double seconds = std::min(elapsed, kMostSavedSteps * dt_);
  for (int c = 0; c < controls_.size(); ++c) {
    ControlLimits limit = limits[c];
    limit.lower = std::max(limit.lower, -kMaxMagnitude);
    limit.upper = std::min(limit.upper, kMaxMagnitude);
    const auto reach = [&](double rate) {
      return std::clamp(history.last()[c] + Allowance(rate, seconds), limit.lower, limit.upper);
    };
    const double lag = limit.delay - shortest_delay_;
    controls_[c] = {.lower = limit.lower,
                    .upper = limit.upper,
                    .fall = limit.rate_lower * dt_,
                    .rise = limit.rate_upper * dt_,
                    .first_free = static_cast<int>(std::lround(lag / dt_)),
                    .first_lower = reach(limit.rate_lower),
                    .first_upper = reach(limit.rate_upper),
                    .frozen = sigma[c] == 0 || limit.lower == limit.upper,
                    .levels = model.levels(c)};
    if (!controls_[c].frozen && controls_[c].levels.empty() &&
        limit.upper - limit.lower < kMaxMagnitude)
      controls_[c].inverse_range = 1 / std::max(limit.upper - limit.lower, 1 / kMaxMagnitude);
    for (int step = 0; step < controls_[c].first_free; ++step) {
      pinned_[c * horizon_ + step] = history.Mean(c, lag - step * dt_, lag - (step + 1) * dt_);
    }
  }
}

void Envelope::Clip(std::span<double> plan) const {
  for (int c = 0; c < controls_.size(); ++c) {
    const Control& control = controls_[c];
    const bool rated = std::isfinite(control.fall) || std::isfinite(control.rise);
    double* const values = &plan[static_cast<size_t>(c) * horizon_];
    for (int step = 0; step < horizon_; ++step) {
      const auto [lower, upper] = rated || step <= control.first_free
                                      ? At(c, step, step > 0 ? values[step - 1] : 0)
                                      : Interval{control.lower, control.upper};
      values[step] = std::min(std::max(lower, values[step]), upper);  // NaN gives `lower`.
    }
    for (int step = control.first_free; step < horizon_ && !control.levels.empty(); ++step)
      values[step] = control.NearestLevel(values[step]);
  }
}

void ShiftPlan(std::span<double> plan, int horizon, double steps) {
  if (steps == 0) return;
  const int whole = static_cast<int>(std::min<double>(steps, horizon));
  const double fraction = steps - std::floor(steps);
  for (size_t row = 0; row < plan.size(); row += horizon) {
    const std::span<double> values = plan.subspan(row, horizon);
    for (int step = 0; step < horizon; ++step) {
      const double before = values[std::min(step + whole, horizon - 1)];
      const double after = values[std::min(step + whole + 1, horizon - 1)];
      values[step] = before + fraction * (after - before);
    }
  }
}

}  // namespace trmpc
