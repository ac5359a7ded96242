#include "core/refinement/box_qp.h"

#include <algorithm>
#include <cmath>

namespace trmpc {

BoxQp::BoxQp(int size)
    : gradient(size),
      lower(size),
      upper(size),
      x(size),
      sides(size),
      size_(size),
      factor_(static_cast<size_t>(size) * size),
      step_(size) {
  free_.reserve(size);
}

bool BoxQp::Solve(const double* hessian, ptrdiff_t stride) {
  for (int i = 0; i < size_; ++i) {
    x[i] = 0;
    sides[i] = lower[i] >= 0 && gradient[i] >= 0   ? Side::kLower
               : upper[i] <= 0 && gradient[i] <= 0 ? Side::kUpper
                                                   : Side::kFree;
  }
  // Each round binds or frees one variable. Stopping early still leaves a feasible descent.
  for (int round = 0; round < 3 * size_; ++round) {
    if (!Factor(hessian, stride)) return false;
    for (const int i : free_) step_[i] = -SlopeAt(i, hessian, stride);
    SolveFree(step_.data(), 1, 1);

    double length = 1;
    int blocker = -1;
    for (const int i : free_) {
      const double room = (step_[i] < 0 ? lower[i] : upper[i]) - x[i];
      if (std::abs(room) < length * std::abs(step_[i])) {
        length = room / step_[i];
        blocker = i;
      }
    }
    for (const int i : free_) x[i] += length * step_[i];
    if (blocker >= 0) {
      sides[blocker] = step_[blocker] < 0 ? Side::kLower : Side::kUpper;
      continue;
    }

    int released = -1;
    for (int i = 0; i < size_ && released < 0; ++i) {
      if (sides[i] == Side::kFree || lower[i] == upper[i]) continue;
      const double slope = SlopeAt(i, hessian, stride);
      if (sides[i] == Side::kLower ? slope < 0 : slope > 0) released = i;
    }
    if (released < 0) return true;
    sides[released] = Side::kFree;
  }
  return Factor(hessian, stride);
}

double BoxQp::SlopeAt(int i, const double* hessian, ptrdiff_t stride) const {
  double slope = gradient[i];
  for (int j = 0; j < size_; ++j) slope += hessian[i * stride + j] * x[j];
  return slope;
}

bool BoxQp::Factor(const double* hessian, ptrdiff_t stride) {
  free_.clear();
  for (int i = 0; i < size_; ++i) {
    if (sides[i] == Side::kFree) free_.push_back(i);
  }
  for (size_t i = 0; i < free_.size(); ++i) {
    double* row = &factor_[i * size_];
    for (size_t j = 0; j < i; ++j) {
      row[j] = hessian[free_[i] * stride + free_[j]];
      for (size_t k = 0; k < j; ++k) row[j] -= row[k] * factor_[j * size_ + k];
    }
    double pivot = hessian[free_[i] * stride + free_[i]];
    for (size_t j = 0; j < i; ++j) {
      const double scaled = row[j] * factor_[j * size_ + j];
      pivot -= scaled * row[j];
      row[j] = scaled;
    }
    if (!(pivot > 0)) return false;
    row[i] = 1 / pivot;
  }
  return true;
}

void BoxQp::SolveFree(double* matrix, ptrdiff_t stride, int width) const {
  const int count = static_cast<int>(free_.size());
  const auto row = [&](int i) { return matrix + free_[i] * stride; };
  const auto subtract = [&](int i, int j, double share) {
    for (int k = 0; k < width; ++k) row(i)[k] -= share * row(j)[k];
  };
  for (int i = 0; i < count; ++i) {
    for (int j = 0; j < i; ++j) subtract(i, j, factor_[i * size_ + j]);
  }
  for (int i = count - 1; i >= 0; --i) {
    for (int k = 0; k < width; ++k) row(i)[k] *= factor_[i * size_ + i];
    for (int j = i + 1; j < count; ++j) subtract(i, j, factor_[j * size_ + i]);
  }
}

}  // namespace trmpc
