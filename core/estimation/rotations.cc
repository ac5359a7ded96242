#include "core/estimation/rotations.h"

#include <cmath>
#include <numbers>

#include "core/estimation/matrix.h"

namespace trmpc::estimation {

void Rotations::Align(std::span<double> state, std::span<const double> other) const {
  AlignAngles(state, other);
  AlignQuaternions(state, other);
}

void Rotations::AlignAngles(std::span<double> state, std::span<const double> other) const {
  constexpr double kTurn = 2 * std::numbers::pi;
  for (const int i : angles) {
    const double apart = other[i] - state[i];
    if (std::abs(apart) > kTurn / 2) state[i] += kTurn * std::round(apart / kTurn);
  }
}

void Rotations::AlignQuaternions(std::span<double> state, std::span<const double> other) const {
  for (const int first : quaternions) {
    if (!(Dot(&state[first], &other[first], 4) < 0)) continue;
    for (double& value : state.subspan(first, 4)) value = -value;
  }
}

}  // namespace trmpc::estimation
