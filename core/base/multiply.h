#pragma once

#include <cstddef>

// Small matrix products that allocate nothing and pick their SIMD width at run time, neither of
// which Eigen does. A column's result does not depend on how many others are computed with it.
namespace trmpc {

// A left factor: element (i, k) is at data[i * row_stride + k * column_stride].
struct MatrixView {
  const double* data;
  int rows;
  int columns;
  ptrdiff_t row_stride;
  ptrdiff_t column_stride = 1;
};

// Other matrices have aligned rows, which are read and written up to `width` rounded up to at most
// a multiple of kMaxLanes.

// product = left * right, without overlap.
void Multiply(const MatrixView& left, const double* right, ptrdiff_t right_stride, int width,
              double* product, ptrdiff_t product_stride);

// sum = left * right + addend, without overlap. A null `addend` is 0.
void MultiplyAdd(const MatrixView& left, const double* right, const double* addend,
                 ptrdiff_t stride, int width, double* sum);

// matrix = lower * matrix. `lower` is square and holds zeros above its diagonal.
void MultiplyLowerInPlace(const MatrixView& lower, double* matrix, ptrdiff_t stride, int width);

// Writes exactly `width` sums, which need no alignment.
void SumColumnSquares(const double* matrix, int rows, ptrdiff_t stride, int width, double* sums);

// |x' upper|^2, for a square matrix that holds zeros below its diagonal and in its padding.
double SquaredNormOfProduct(const double* x, ptrdiff_t x_stride, const double* upper, int size,
                            ptrdiff_t stride);

}  // namespace trmpc
