#pragma once

#include <cstdint>

#include "core/base/aligned.h"

namespace trmpc {

// The first `rank` columns of a uniformly random rotation (determinant +1) of `dimension` axes.
class RandomRotation {
 public:
  RandomRotation(int dimension, int rank);

  // Depends on `key` alone. Takes O(dimension rank^2) and allocates nothing.
  void Draw(uint64_t key);

  // `dimension` aligned rows, `stride()` apart. The caller may change them until the next Draw.
  double* data() { return frame_.data(); }
  const double* data() const { return frame_.data(); }
  int stride() const { return RoundUp(rank_, kMaxLanes); }

  static int64_t MemoryBytes(int dimension, int rank);

 private:
  int dimension_;
  int rank_;
  AlignedVector<double> mirrors_;  // Mirror k acts on the last `dimension - k` axes. Packed.
  AlignedVector<double> frame_;
};

}  // namespace trmpc
