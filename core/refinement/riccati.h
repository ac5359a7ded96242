#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/aligned.h"

namespace trmpc {

// Minimises a sum over steps of z' H z / 2 + g' z, where a step's z is what is observed and then
// the controls. The first observation is 0, and each later one is F z + gap of the step before.
// The last step has no controls. It takes time linear in the horizon, and allocates nothing.
class Riccati {
 public:
  Riccati(int most_observed, int controls, int horizon);
  static int64_t MemoryBound(int most_observed, int controls, int horizon);

  // Sets the size, and all of F to 0.
  void Arrange(int observed);

  // Adds a step's H to a matrix whose rows are `stride` apart. It must be positive semidefinite.
  using Curvature = absl::FunctionRef<void(int step, double* matrix)>;

  // A control that would move beyond `far` of its own accord gets the curvature to move by `near`.
  struct Reach {
    double near, far;
  };

  // Finds the gains and the minimum. `reach` is empty, or has one for each control.
  void Factor(Curvature curvature, std::span<const Reach> reach = {});
  // The minimum for another `gradient`.
  void Resolve();
  // In place of the minimum, a draw from the density exp(-cost) around it.
  void Wander(uint64_t key);

  // By what factor a disturbance grows, without feedback, in the second half of the horizon.
  double Growth();

  size_t At(int step) const { return static_cast<size_t>(step) * stride; }
  double* Dynamics(int step, int row) { return &dynamics[At(step * observed + row)]; }
  const double* Gains(int step, int control) const { return &gains[At(step * controls + control)]; }
  // A control's curvature when those before it may follow; infinite for a fixed one.
  double Pivot(int step, int control) const {
    return 1 / factors[((static_cast<size_t>(step) * controls) + control) * controls + control];
  }

  int observed = 0;
  int controls;
  int horizon;
  int stride = 0;

  // Set these first. Vectors have a row a step.
  AlignedVector<double> dynamics, gradient, gaps;
  bool has_gaps = false;
  std::vector<double> least_pivots;  // For each control, where the cost has no curvature
  std::vector<int> first_free;       // Before that step, a control does not move.

  // The controls are feedforward + gains times what is observed.
  AlignedVector<double> minimum, gains;
  std::vector<double> feedforward;

  // For the SIMD code alone.
  std::vector<double> factors;   // L of L D L', with 1 / D on its diagonal
  AlignedVector<double> pulled;  // The next step's curvature times the gap
  AlignedVector<double> total, value, product, slope, value_slope;
};

}  // namespace trmpc
