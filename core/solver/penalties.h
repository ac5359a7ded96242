#pragma once

#include <algorithm>

namespace trmpc {

// What refinement minimises besides the cost. They only steer it: plans are still ranked by their
// true score.
struct Penalties {
  double barrier = 0;  // The weight of the constraints' barrier
  // Gradients drive a saturated plan from bound to bound for next to no gain. So a leap costs half
  // this times its square.
  double leap = 0;
};

// The part of a control's change in one step that goes beyond a modest share of its range, also
// as a share of the range.
inline double Leap(double change, double inverse_range) {
  constexpr double kModest = 0.08;
  return change * inverse_range - std::clamp(change * inverse_range, -kModest, kModest);
}

}  // namespace trmpc
