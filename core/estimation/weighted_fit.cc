#include "core/estimation/weighted_fit.h"

#include <algorithm>
#include <cmath>

namespace trmpc::estimation {
namespace {

constexpr double kGate = 5 * 5;  // Squared deviations
constexpr int kMostRounds = 4;   // After which no measurement is believed
// A measurement fixes nothing more than 10,000 times as well as it was known, or rounding would
// rule.
constexpr double kLeastVarianceShare = 1e-8;
constexpr double kSurpriseOfOutlier = 7;  // One in a thousand

}  // namespace

WeightedFit::WeightedFit(int measurements, int most_causes)
    : rows(measurements),
      slopes(measurements, most_causes),
      information_(most_causes, most_causes),
      root_(most_causes, most_causes),
      remaining_(measurements, most_causes),
      inverse_pivots_(most_causes),
      shift_(most_causes) {}

bool WeightedFit::IsUsed(int row) const {
  return std::isfinite(rows[row].variance) && !rows[row].rejected;
}

void WeightedFit::Solve(int causes) {
  causes_ = causes;
  for (int i = 0; i < std::ssize(rows); ++i) {
    Row& row = rows[i];
    row.explained = Dot(slopes[i], slopes[i], causes);
    row.variance = std::max(row.variance, kLeastVarianceShare * row.explained);
    row.rejected = Square(row.innovation) > kGate * row.spread();
  }
  for (int round = 1;; ++round) {
    SolveUsed();
    const int worst = WorstMisfit();
    if (worst < 0) return;
    for (int i = 0; i < std::ssize(rows); ++i)
      rows[i].rejected |= i == worst || (round == kMostRounds && IsUsed(i));
  }
}

void WeightedFit::SolveUsed() {
  for (int a = 0; a < causes_; ++a) {
    std::fill_n(information_[a], a, 0);
    information_[a][a] = 1;
  }
  for (int i = 0; i < std::ssize(rows); ++i) {
    if (!IsUsed(i)) continue;
    const double weight = 1 / rows[i].variance;
    for (int a = 0; a < causes_; ++a) {
      const double weighted = weight * slopes[i][a];
      for (int b = 0; b <= a; ++b) information_[a][b] += weighted * slopes[i][b];
    }
  }
  Factor(information_, causes_, root_);
  for (int a = 0; a < causes_; ++a) inverse_pivots_[a] = 1 / root_[a][a];
  std::ranges::fill(shift(), 0);
  for (int i = 0; i < std::ssize(rows); ++i) {
    Condition(slopes[i], remaining_[i]);
    if (!IsUsed(i)) continue;
    const double pull = rows[i].innovation / rows[i].variance;
    for (int a = 0; a < causes_; ++a) shift_[a] += pull * remaining_[i][a];
  }
}

void WeightedFit::Condition(const double* slopes, double* remaining) const {
  for (int a = 0; a < causes_; ++a)
    remaining[a] = (slopes[a] - Dot(root_[a], remaining, a)) * inverse_pivots_[a];
}

// Each measurement is held against what all the others say of it.
int WeightedFit::WorstMisfit() const {
  int worst = -1;
  double most = kGate;
  for (int i = 0; i < std::ssize(rows); ++i) {
    if (!IsUsed(i)) continue;
    const double residual = rows[i].innovation - Dot(remaining_[i], shift_.data(), causes_);
    const double variance = rows[i].variance - Dot(remaining_[i], remaining_[i], causes_);
    const double misfit = Square(residual) / std::max(variance, 1e-6 * rows[i].variance);
    if (misfit > most) worst = i, most = misfit;
  }
  return worst;
}

double WeightedFit::Surprise() const {
  double surprise = -Dot(shift_.data(), shift_.data(), causes_) / 2;
  for (int a = 0; a < causes_; ++a) surprise += std::log(root_[a][a]);
  for (int i = 0; i < std::ssize(rows); ++i) {
    const Row& row = rows[i];
    if (IsUsed(i)) surprise += (Square(row.innovation) / row.variance + std::log(row.variance)) / 2;
    if (row.rejected)
      surprise += kSurpriseOfOutlier + std::log(Square(row.innovation) + row.spread()) / 2;
  }
  return surprise;
}

}  // namespace trmpc::estimation
