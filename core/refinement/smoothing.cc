#include "core/refinement/smoothing.h"

#include <cmath>

namespace trmpc {

double LeapWeight(double dt, double unit, double cost) {
  // Latency is a matter of seconds and not of steps, so a ramp of a given length must cost the same
  // at any dt. The least weight only ends chatter; the most keeps the passes well conditioned.
  constexpr double kRampSeconds = 0.125, kLeast = 0.7, kMost = 50;
  // Near the goal, noise costs far more than the plan does, and the charge would drown the cost.
  constexpr double kMostStepCosts = 100;
  const double weight = std::min(kLeast + (kRampSeconds / dt) * (kRampSeconds / dt), kMost);
  return std::min(weight * unit, kMostStepCosts * std::abs(cost));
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

double SmoothingAllowance(double cost, double unit) {
  // The second part counts at the goal, where the cost is about 0.
  constexpr double kShareOfCost = 0.03, kShareOfUnit = 0.3;
  return kShareOfCost * std::abs(cost) + kShareOfUnit * unit;
}

bool Saturates(const Envelope& envelope, std::span<const double> plan) {
  for (size_t c = 0; c < envelope.controls().size(); ++c) {
    const Envelope::Control& control = envelope.controls()[c];
    const auto at_bound = [&](double value) {
      return value == control.lower || value == control.upper;
    };
    if (!control.frozen &&
        std::ranges::any_of(plan.subspan(c * envelope.horizon(), envelope.horizon()), at_bound))
      return true;
  }
  return false;
}

}  // namespace trmpc
