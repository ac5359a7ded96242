#pragma once

#include <algorithm>
#include <cstddef>
#include <vector>

#include "core/plans/score.h"
#include "core/refinement/derivatives.h"
#include "trmpc/model.h"

namespace trmpc {

// The sizes that all parts of the refiner share.
struct Sizes {
  Sizes(const ModelShape& shape, const Sparsity& sparsity)
      : sparsity(sparsity),
        states(static_cast<int>(shape.states.size())),
        controls(static_cast<int>(shape.controls.size())),
        horizon(shape.horizon),
        stride(RoundUp(horizon + 1, kMaxLanes)) {}

  // The rows of inputs that Derivatives reads.
  int ControlRow(int control) const { return sparsity.carried + control; }
  int PreviousRow(int control) const { return ControlRow(controls + control); }
  // That of a variable of Sparsity.
  int VariableRow(int variable) const {
    return variable < states ? variable : ControlRow(variable - states);
  }
  int rows() const { return PreviousRow(controls); }

  // A family is one edge or one limit, at all steps. Each control's limits follow the edges.
  enum Limit { kUpper, kLower, kRise, kFall, kLimits };
  int edges() const { return static_cast<int>(sparsity.edges.size()); }
  int LimitFamily(int control, int limit) const { return edges() + kLimits * control + limit; }
  int families() const { return LimitFamily(controls, 0); }

  // In a table with a row of steps for each input, result or family.
  size_t At(int row, int step = 0) const { return static_cast<size_t>(row) * stride + step; }

  const Sparsity& sparsity;
  int states;
  int controls;
  int horizon;
  int stride;
};

// What a rollout adds up.
struct Totals {
  // The rank of a plan, with the charge for its leaps.
  Score Charged(double leap_weight) const {
    return {score.violation, score.cost + leap_weight * leaps};
  }

  Score score;
  double blind_violation = 0;
  double leaps = 0;      // See smoothing.h.
  double variation = 0;  // The steps' costs above the least of them: the cost's own unit
};

// Score's order, but violations that only a solver's precision tells apart leave it to the cost.
inline bool RanksBefore(const Score& a, const Score& b) {
  constexpr double kPrecision = 1e-4;
  const bool tie =
      std::abs(a.violation - b.violation) < kPrecision * std::min(a.violation, b.violation);
  return tie ? a.cost < b.cost : a < b;
}

// States and controls, which need not obey the dynamics.
struct Trajectory {
  explicit Trajectory(const Sizes& size)
      : rows(size.At(size.rows() + size.sparsity.constraints)), gaps(size.At(size.states)) {}

  // Writes its controls to `plan`, and what it observes to the policy's nominal values.
  void Read(const Sizes& size, std::span<double> plan, Policy& policy) const {
    for (int i = 0; i < policy.observed(); ++i) {
      const double* steps = &rows[size.At(i < size.states ? i : size.PreviousRow(i - size.states))];
      for (int step = 0; step <= size.horizon; ++step)
        policy.nominal[policy.NominalAt(step) + i] = steps[step];
    }
    for (int c = 0; c < size.controls; ++c)
      std::copy_n(&rows[size.At(size.ControlRow(c))], size.horizon,
                  &plan[size_t{1} * c * size.horizon]);
  }

  AlignedVector<double> rows;  // As Derivatives::Linearize reads them
  std::vector<double> gaps;    // Where each step leads, less the next state
  bool has_gaps = false;
  Totals totals;
};

}  // namespace trmpc
