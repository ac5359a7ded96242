#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/refinement/convex_curvature.h"
#include "core/refinement/riccati.h"
#include "core/refinement/trajectory.h"

namespace trmpc {

// The feedback that a robot can apply by itself: that of the linear-quadratic regulator along a
// plan. The refiner's own will not do. It also reads the previous control, gives a saturated
// control none, and is not there for a plan that sampling has found.
class Gains {
 public:
  Gains(const ModelShape& shape, Derivatives& derivatives);
  static int64_t MemoryBound(const ModelShape& shape, const Sparsity& sparsity);

  // `plan` is in a Batch's row order and passes through `states`. It begins `lead` steps after the
  // first command is sent. Writes a matrix of controls x states for each command.
  void Find(const Envelope& envelope, std::span<const double> plan, std::span<const double> states,
            double lead, std::span<double> gains);

 private:
  void Linearize(std::span<const double> plan, std::span<const double> states);
  void SetDynamics();
  void WeighByReach(const Envelope& envelope);
  void AddCurvature(int step, double* matrix) const;
  // Turns gains on the state at the end of a share of `step` into gains on that at its start.
  void CarryBack(int step, double share, std::span<double> row);

  Sizes size_;
  Derivatives& derivatives_;
  ConvexCurvature curvature_;
  Riccati riccati_;
  AlignedVector<double> rows_, results_, lanes_, stepped_;
  std::vector<double> weights_;  // Of each state and control, where the cost gives none
  std::vector<double> moved_;
};

}  // namespace trmpc
