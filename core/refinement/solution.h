#pragma once

#include <vector>

#include "core/refinement/scales.h"

namespace trmpc {

// A refined plan, and all that lets the next step go on from it.
struct Solution {
  explicit Solution(const Sizes& size)
      : plan(static_cast<size_t>(size.controls) * size.horizon),
        policy(size.states, size.controls, size.horizon),
        multipliers(size.At(size.families())),
        scales(size) {}

  std::vector<double> plan;
  Policy policy;
  Totals totals;
  // For each family a row of steps. A kink's is 1 where the plan lies on it.
  std::vector<double> multipliers;
  Scales scales;
  double damping = 0;
  bool unstable = false;  // Without the feedback, a disturbance grows beyond use.
};

}  // namespace trmpc
