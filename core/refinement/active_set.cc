#include "core/refinement/active_set.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace trmpc {
namespace {

using Side = Subproblem::Row::Side;

constexpr double kStiffness = 1e8;  // Times what resists the row anyway
constexpr int kMostTightenings = 2;
constexpr double kShareOfGain = 1e-3;

// False if a spring's scale is not known.
bool SetSprings(Subproblem& problem) {
  for (Subproblem::Row& row : problem.rows) {
    row.rest = row.stiffness = 0;
    if (row.side != Side::kOn) {
      row.base = row.side == Side::kBelow ? row.lower : row.upper;
      continue;
    }
    if (problem.scales.families[row.family] == 0) return false;
    row.base = std::clamp(row.multiplier, row.lower, row.upper);
    row.stiffness = kStiffness / problem.scales.Compliance(row.family);
  }
  return true;
}

// Returns whether any row changed sides.
bool CorrectSides(Subproblem& problem) {
  bool changed = false;
  for (Subproblem::Row& row : problem.rows) {
    Side side = row.side;
    if (side == Side::kOn) {
      side = row.multiplier < row.lower   ? Side::kBelow
             : row.multiplier > row.upper ? Side::kAbove
                                          : side;
    } else if ((side == Side::kBelow ? row.reached : -row.reached) > row.tolerance) {
      side = Side::kOn;
    }
    changed |= std::exchange(row.side, side) != side;
  }
  return changed;
}

}  // namespace

bool IsSolved(const Subproblem& problem, double tolerance) {
  const double error = problem.Error();
  if (error <= tolerance) return true;
  if (!std::isfinite(error)) return false;
  double repair = 0;
  for (const Subproblem::Row& row : problem.rows) {
    if (row.value > 0 || row.lower < 0) repair += row.multiplier * (row.value - row.reached);
  }
  const double gain = std::abs(problem.CostChange()) + std::abs(repair);
  return error <= kShareOfGain * gain;
}

bool SolveByActiveSet(Subproblem& problem, int guesses, double tolerance) {
  for (int guess = 0; guess < guesses; ++guess) {
    if (!SetSprings(problem)) return false;
    problem.Solve();
    for (int tightenings = 0;; ++tightenings) {
      if (IsSolved(problem, tolerance)) return true;
      if (CorrectSides(problem)) break;
      if (tightenings == kMostTightenings) return false;
      // The method of multipliers: a spring that starts from its last force need not stretch.
      SetSprings(problem);
      problem.Resolve();
    }
  }
  return false;
}

}  // namespace trmpc
