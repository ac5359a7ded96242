#include "core/refinement/smoothing.h"

#include <cmath>

namespace trmpc {

double LeapWeight(double dt, double unit) {
  // Latency is a matter of seconds and not of steps, so a ramp of a given length must cost the same
  // at any dt.
  const double kRampSeconds = 0.125, kMost = 50;
  return 1 * std::min(0 + (kRampSeconds / dt) * (kRampSeconds / dt), kMost) * unit;
}

double LeapCharge(const Envelope& envelope, std::span<const double> previous_control,
                  std::span<const double> plan) {
  double squares = 0;
  for (size_t c = 0; c < previous_control.size(); ++c) {
    double before = previous_control[c];
    for (const double now : plan.subspan(c * envelope.horizon(), envelope.horizon())) {
      const double leap = Leap(now - before, envelope.controls()[c].inverse_range);
      squares += leap * leap;
      before = now;
    }
  }
  return squares / 2;
}

bool Saturates(const Envelope& envelope, std::span<const double> plan) {
  for (size_t c = 0; c < envelope.controls().size(); ++c) {
    const Envelope::Control& control = envelope.controls()[c];
    const auto at_bound = [&](double value) {
      return value == control.lower || value == control.upper;
    };
    if (control.inverse_range > 0 &&
        std::ranges::any_of(plan.subspan(c * envelope.horizon(), envelope.horizon()), at_bound))
      return true;
  }
  return false;
}

}  // namespace trmpc
