#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace trmpc {

// Minimises x' H x / 2 + g' x over a small box, by an active-set method. Allocates nothing.
class BoxQp {
 public:
  enum class Side : int8_t { kFree, kLower, kUpper };

  explicit BoxQp(int size);

  // H has rows `stride` apart, and the box holds 0. False if H is not positive definite on the
  // free variables.
  bool Solve(const double* hessian, ptrdiff_t stride);

  // After Solve: replaces the free rows of `matrix` by H_ff^-1 times them.
  void SolveFree(double* matrix, ptrdiff_t stride, int width) const;

  std::vector<double> gradient, lower, upper;  // Set these first.
  std::vector<double> x;
  std::vector<Side> sides;

 private:
  bool Factor(const double* hessian, ptrdiff_t stride);
  double SlopeAt(int i, const double* hessian, ptrdiff_t stride) const;

  int size_;
  std::vector<int> free_;
  std::vector<double> factor_;  // L of L D L', with 1 / D on its diagonal
  std::vector<double> step_;
};

}  // namespace trmpc
