#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/aligned.h"

namespace trmpc {

// Centred points near N(0, I), laid out for the multiply that rotates them. Immutable.
class LcdSet {
 public:
  static constexpr int kPanel = 32;

  // `fit` gives FitLcd's points for a count. A set too large for one fit joins copies of the
  // largest fit, each under a rotation of its own, and one fit for the rest.
  LcdSet(int count, int dimension, absl::FunctionRef<std::vector<double>(int count)> fit);

  int count() const { return norms_.size(); }
  int rank() const { return rank_; }  // Coordinates on later axes are 0, and not stored.
  double at(int point, int axis) const { return panels_[Index(point, axis)]; }
  std::span<const double> squared_norms() const { return norms_; }

  // `rank()` aligned rows of kPanel points, from `first`, a multiple of kPanel. Padded with zeros.
  const double* panel(int first) const { return &panels_[Index(first, 0)]; }

  static int64_t MemoryBytes(int count, int rank);

 private:
  size_t Index(int point, int axis) const {
    return (static_cast<size_t>(point / kPanel) * rank_ + axis) * kPanel + point % kPanel;
  }
  void Place(std::span<const double> points, int first, int count);
  void Rotate(int first, int count);

  int rank_;
  AlignedVector<double> panels_;
  std::vector<double> norms_;
};

}  // namespace trmpc
