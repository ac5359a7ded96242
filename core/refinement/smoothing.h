#pragma once

#include <algorithm>
#include <span>

#include "core/plans/envelope.h"

// The exact optimum of a saturated problem leaps from bound to bound at the last moment. That gains
// next to nothing, shakes the robot, and overshoots at the least latency. So while plans saturate,
// refinement pays a charge for leaps: half a weight times the square of each.

namespace trmpc {

// The part of a control's change in one step that goes beyond a modest share of its range, also
// as a share of the range.
inline double Leap(double change, double inverse_range) {
  constexpr double kModest = 0.05;
  return change * inverse_range - std::clamp(change * inverse_range, -kModest, kModest);
}

// The weight under `smoothing=1`. `unit` is the variation of the plan's cost, per step.
double LeapWeight(double dt, double unit);

// For a weight of 1.
double LeapCharge(const Envelope& envelope, std::span<const double> previous_control,
                  std::span<const double> plan);

bool Saturates(const Envelope& envelope, std::span<const double> plan);

}  // namespace trmpc
