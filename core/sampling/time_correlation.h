#pragma once

#include <cstdint>
#include <mutex>
#include <vector>

#include "core/base/aligned.h"
#include "core/base/multiply.h"

namespace trmpc {

// The correlation R between the steps of one control, for noise whose power falls as
// frequency^-beta. Positive definite for beta in [0, 8] and horizons of 1 to 1024. Immutable and
// thread-safe.
class TimeCorrelation {
 public:
  TimeCorrelation(int horizon, double beta);

  int horizon() const { return horizon_; }
  double at_lag(int lag) const { return lags_[lag]; }
  double log_determinant() const { return log_determinant_; }

  // Lower triangular L with L L' = R.
  MatrixView cholesky_factor() const { return {cholesky_.data(), horizon_, horizon_, horizon_}; }

  // Multiplies each control's rows by L. `rows` is a multiple of the horizon.
  void Colour(double* matrix, int rows, ptrdiff_t stride, int width) const;

  // F with F F' = R, whose columns are R's eigenvectors, the strongest first. The first call
  // computes it, in O(horizon^3).
  MatrixView eigen_factor() const;

  // n' R^-1 n for the `horizon` values that lie `stride` apart. Allocates nothing.
  double SquaredNorm(const double* noise, int stride) const;

  // Counts the eigen factor even before it is computed, so that the figure never changes.
  int64_t memory_bytes() const;

 private:
  int horizon_;
  bool white_;
  std::vector<double> lags_;
  std::vector<double> cholesky_;
  AlignedVector<double> whitener_;  // The transpose of L's inverse, with padded rows.
  double log_determinant_;
  mutable std::once_flag eigen_once_;
  mutable std::vector<double> eigen_;
};

}  // namespace trmpc
