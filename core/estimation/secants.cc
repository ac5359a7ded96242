#include "core/estimation/secants.h"

#include <algorithm>
#include <numbers>

#include "core/base/limits.h"

namespace trmpc::estimation {
namespace {

constexpr double kWidth = std::numbers::sqrt3;  // In deviations: half the range of a first guess
constexpr double kLeastShare = 1e-9;            // Of the value; less would be lost in rounding.

}  // namespace

Secants::Secants(const System& system)
    : system_(system),
      points_(2 * system.size() + 1, system.size()),
      next_(2 * system.size() + 1, system.states()),
      slopes_(system.states(), system.size()),
      bends_(system.states()) {
  varied_.reserve(system.size());
}

bool Secants::Draw(Transition& transition, std::span<const double> centre,
                   std::span<const double> deviations, std::span<const double> measured) {
  PlacePoints(centre, deviations);
  const int count = 2 * static_cast<int>(varied_.size()) + 1;
  transition.Predict(points_, count, next_);
  if (!IsFinite(0)) return false;
  system_.rotations.AlignQuaternions({next_[0], bends_.size()}, measured);
  for (int point = 1; point < count; ++point)
    system_.rotations.Align({next_[point], bends_.size()}, value());
  std::ranges::fill(bends_, 0);
  for (int column = 0; column < std::ssize(varied_); ++column) ReadSlope(column);
  return true;
}

void Secants::PlacePoints(std::span<const double> centre, std::span<const double> deviations) {
  varied_.clear();
  std::ranges::copy(centre, points_[0]);
  for (int i = 0, point = 1; i < system_.size(); ++i) {
    if (!(deviations[i] > 0)) continue;
    varied_.push_back(i);
    const double width = std::max(kWidth * deviations[i], kLeastShare * std::abs(centre[i]));
    for (const double value : {centre[i] - width, centre[i] + width}) {
      std::ranges::copy(centre, points_[point]);
      points_[point++][i] = i < system_.states() ? value
                                                 : std::clamp(value, system_.param_at(i).lower,
                                                              system_.param_at(i).upper);
    }
  }
}

bool Secants::IsFinite(int point) const {
  return std::all_of(next_[point], next_[point] + system_.states(),
                     [](double value) { return std::abs(value) <= kMaxMagnitude; });
}

void Secants::ReadSlope(int column) {
  // The centre stands in for a point outside the dynamics' domain.
  const int below = IsFinite(2 * column + 1) ? 2 * column + 1 : 0;
  const int above = IsFinite(2 * column + 2) ? 2 * column + 2 : 0;
  const int place = varied_[column];
  const double width = points_[above][place] - points_[below][place];
  const double inverse = width > 0 ? 1 / width : 0;
  const double to_centre = points_[0][place] - points_[below][place];
  for (int i = 0; i < system_.states(); ++i) {
    const double slope = slopes_[i][column] = (next_[above][i] - next_[below][i]) * inverse;
    bends_[i] += Square(next_[below][i] + slope * to_centre - next_[0][i]);
  }
}

}  // namespace trmpc::estimation
