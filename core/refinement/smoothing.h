#pragma once

#include <algorithm>
#include <span>

#include "core/base/archive.h"
#include "core/plans/envelope.h"
#include "core/refinement/trajectory.h"

// The exact optimum of a saturated problem leaps from bound to bound at the last moment. That gains
// next to nothing, shakes the robot, and overshoots at the least latency. So once a plan does that,
// refinement pays a charge for leaps: half a weight times the square of each.

namespace trmpc {

// The part of a control's change in one step that goes beyond a modest share of its range, also
// as a share of the range.
inline double Leap(double change, double inverse_range) {
  constexpr double kModest = 0.05;
  return change * inverse_range - std::clamp(change * inverse_range, -kModest, kModest);
}

// Sets the weight so that smoothing costs a plan little: a small share of its cost,
// plus a few times what the model's errors change its cost by anyway.
class SmoothingBudget {
 public:
  double Weight(double smoothing, double dt, double variation, int horizon) const;

  void NoteSurprise(double cost);

  double Allowance(const Totals& plan) const;
  // Takes in a measured loss. Returns the share of it that is allowed, up to 1.
  double Charge(double loss, const Totals& plan);
  // The loss at this weight has not yet been seen to be within bounds.
  bool in_doubt() const { return in_doubt_; }

  void Exchange(Archive& archive);

 private:
  double share_ = 1;  // Of the full weight
  double surprise_ = 0;
  bool in_doubt_ = true;
};

// For a weight of 1.
double LeapCharge(const Envelope& envelope, std::span<const double> previous_control,
                  std::span<const double> plan);

// Whether the plan leaps to or from a bound; or, if it is `smoothed`, touches one.
bool NeedsSmoothing(const Envelope& envelope, std::span<const double> plan, bool smoothed);

}  // namespace trmpc
