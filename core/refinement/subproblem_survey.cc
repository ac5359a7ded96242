// The part of Subproblem that measures its scales.
#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/refinement/subproblem.h"

namespace trmpc {
namespace {

constexpr int kProbes = 3;
// A constraint gives way at so many times the force that its scales suggest. A limit never does.
constexpr double kFirmness = 1e6, kFirmnessOfLimits = 1e9;
constexpr double kTinyCost = 1e-100;

}  // namespace

void Subproblem::Survey() {
  SurveyControls();
  SurveyRows();
}

void Subproblem::SurveyControls() {
  // A control that the cost ignores still needs a curvature: a trifle of what the others do.
  constexpr double kTrifle = 1e-6;
  for (Row& row : rows) row.base = row.stiffness = 0;
  SetGradient();
  double kinks = 0;
  for (const Row& row : rows) {
    for (int i = row.first; i < row.end && IsKink(row); ++i) {
      const int control = slopes_[i].place - riccati_.observed;
      const double size = control >= 0 ? reach_[control].near * slopes_[i].value : row.value;
      kinks = std::max(kinks, (row.upper - row.lower) * std::abs(size));
    }
  }
  const auto square = [&](int c) { return reach_[c].near * reach_[c].near; };
  const auto factor = [&](double trifle) {
    for (int c = 0; c < size_.controls; ++c) riccati_.least_pivots[c] = trifle / square(c);
    riccati_.Factor([&](int step, double* matrix) { AddCurvature(step, matrix, false); }, reach_);
  };
  factor(kTinyCost);
  double least = INFINITY;  // What it costs to move a control that has a cost across its reach
  bool flat = false;
  for (int c = 0; c < size_.controls; ++c) {
    double stiffest = 0;
    for (int step = riccati_.first_free[c]; step < size_.horizon; ++step)
      stiffest = std::max(stiffest, riccati_.Pivot(step, c) * square(c));
    for (int step = riccati_.first_free[c]; step < size_.horizon; ++step)
      flat |= riccati_.Pivot(step, c) * square(c) < 1e-12 * stiffest + 2 * kTinyCost;
    if (stiffest > 2 * kTinyCost) least = std::min(least, stiffest);
  }
  if (flat) factor(std::isfinite(least) ? kTrifle * least : kinks > 0 ? kinks : 1);

  for (int c = 0; c < size_.controls; ++c) {
    double sum = 0;
    for (int step = riccati_.first_free[c]; step < size_.horizon; ++step)
      sum += riccati_.Pivot(step, c);
    const double mean = sum / std::max(size_.horizon - riccati_.first_free[c], 1);
    scales.curvatures[c] = mean > 0 && std::isfinite(mean) ? mean : 1;
  }
  scales.cost = std::abs(SmoothChange());
  if (!std::isfinite(scales.cost)) scales.cost = 0;
}

// Drops the rows that do not move.
void Subproblem::MeasureMoves() {
  squared_moves_.assign(rows.size(), 0);
  for (int probe = 0; probe < kProbes; ++probe) {
    riccati_.Wander(probe);
    for (size_t i = 0; i < rows.size(); ++i)
      squared_moves_[i] += std::pow(Change(rows[i]), 2) / kProbes;
  }
  size_t kept = 0;
  std::ranges::fill(step_starts_, 0);
  for (size_t i = 0; i < rows.size(); ++i) {
    if (!(squared_moves_[i] > 0 && std::isfinite(squared_moves_[i]))) continue;
    ++step_starts_[rows[i].step + 1];
    squared_moves_[kept] = squared_moves_[i];
    rows[kept++] = rows[i];
  }
  rows.resize(kept);
  std::partial_sum(step_starts_.begin(), step_starts_.end(), step_starts_.begin());
}

void Subproblem::SurveyRows() {
  MeasureMoves();
  // A geometric mean, since a few steps at which the cost is flat must not rule it.
  std::ranges::fill(compliances_, 0);
  std::ranges::fill(row_counts_, 0);
  for (size_t i = 0; i < rows.size(); ++i) {
    compliances_[rows[i].family] += std::logb(squared_moves_[i]);
    ++row_counts_[rows[i].family];
  }
  for (size_t i = 0; i < compliances_.size(); ++i)
    compliances_[i] = row_counts_[i] > 0 ? std::exp2(compliances_[i] / row_counts_[i]) : 0;

  double repair = 0, nearest = INFINITY;
  for (const Row& row : rows) {
    const double cost = row.value * row.value / compliances_[row.family];
    if (!IsKink(row) && (row.value > 0 || row.lower < 0)) repair = std::max(repair, cost);
    if (cost > 0) nearest = std::min(nearest, cost);
  }
  scales.cost += repair;
  if (!(scales.cost > kTinyCost)) scales.cost = std::clamp(nearest, kTinyCost, 1.0);
  for (size_t i = 0; i < compliances_.size(); ++i)
    scales.families[i] = std::sqrt(compliances_[i] * scales.cost);

  for (Row& row : rows) {
    if (IsKink(row)) continue;
    const double firmness = row.family < size_.edges() ? kFirmness : kFirmnessOfLimits;
    row.upper = firmness * scales.cost / scales.families[row.family];
    if (row.lower < 0) row.lower = -row.upper;
  }
}

}  // namespace trmpc
