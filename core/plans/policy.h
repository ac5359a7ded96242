#pragma once

#include <cstddef>
#include <vector>

#include "core/plans/envelope.h"

namespace trmpc {

// The feedback that keeps a robot on a plan: u = plan + gains (observed - nominal). What is
// observed at a step is the state, then the previous control.
struct Policy {
  Policy(int states, int controls, int horizon);

  int observed() const { return states + controls; }
  size_t NominalAt(int step) const { return static_cast<size_t>(step) * observed(); }
  size_t GainsAt(int step, int control) const { return NominalAt(step * controls + control); }

  // Moves `steps` ahead, also by a fraction. The last state and the last gains hold.
  void Shift(double steps);

  int states;
  int controls;
  int horizon;
  std::vector<double> nominal;  // Steps 0 to horizon
  std::vector<double> gains;
};

// A policy within this step's limits.
struct Steering {
  // Adds the feedback to `controls` and clips them, for `count` plans side by side. Rows are
  // `stride` apart, and `count` is even.
  void Apply(int step, const double* states, const double* previous, double* controls, int stride,
             int count) const;

  const Policy& policy;
  const Envelope& envelope;
};

}  // namespace trmpc
