#pragma once

#include <span>
#include <vector>

namespace trmpc::estimation {

// The states that a robot may report in more than one way.
struct Rotations {
  // Rewrites `state` in the way that is nearest to `other`.
  void Align(std::span<double> state, std::span<const double> other) const;
  void AlignAngles(std::span<double> state, std::span<const double> other) const;
  void AlignQuaternions(std::span<double> state, std::span<const double> other) const;

  std::vector<int> angles;       // A whole turn makes no difference,
  std::vector<int> quaternions;  // and nor does the sign of four states from one of these on.
};

}  // namespace trmpc::estimation
