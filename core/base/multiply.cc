#include "core/base/multiply.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/base/multiply.cc"
#include <hwy/foreach_target.h>
// After foreach_target.h, which includes this file again for each target.
#include "core/base/simd.h"

HWY_BEFORE_NAMESPACE();
namespace trmpc::HWY_NAMESPACE {
namespace {

// The sums of a tile fill three quarters of the registers.
constexpr int kTileRows = 6;
constexpr int kTileVectors = HWY_ARCH_X86 && kLanes < 8 ? 2 : 4;

// A tile is read in full before it is written, and tiles go upwards, so that a lower triangular
// factor can work in place.
template <int kVectors>
void MultiplyStrip(const MatrixView left, bool lower, const double* right, ptrdiff_t right_stride,
                   const double* addend, double* product, ptrdiff_t product_stride) {
  for (int end = left.rows; end > 0; end -= kTileRows) {
    const double* factors[kTileRows];
    Doubles sums[kTileRows][kVectors];
#pragma GCC unroll 8
    for (int i = 0; i < kTileRows; ++i) {
      // A short tile repeats row 0, which saves a kernel for each height.
      const int row = std::max(end - 1 - i, 0);
      factors[i] = left.data + row * left.row_stride;
#pragma GCC unroll 8
      for (int j = 0; j < kVectors; ++j)
        sums[i][j] = addend == nullptr
                         ? hn::Zero(kDoubles)
                         : hn::Load(kDoubles, addend + row * product_stride + j * kLanes);
    }
    const int depth = lower ? end : left.columns;
    for (int k = 0; k < depth; ++k) {
#pragma GCC unroll 8
      for (int i = 0; i < kTileRows; ++i) {
        const Doubles factor = Splat(factors[i][k * left.column_stride]);
#pragma GCC unroll 8
        for (int j = 0; j < kVectors; ++j) {
          const Doubles entry = hn::Load(kDoubles, right + k * right_stride + j * kLanes);
          sums[i][j] = hn::MulAdd(factor, entry, sums[i][j]);
        }
      }
    }
#pragma GCC unroll 8
    for (int i = 0; i < kTileRows; ++i) {
      double* row = product + std::max(end - 1 - i, 0) * product_stride;
#pragma GCC unroll 8
      for (int j = 0; j < kVectors; ++j) hn::Store(sums[i][j], kDoubles, row + j * kLanes);
    }
  }
}

void MultiplyStrips(const MatrixView& left, bool lower, const double* right, ptrdiff_t right_stride,
                    int width, const double* addend, double* product, ptrdiff_t product_stride) {
  for (int column = 0; column < width;) {
    const int remaining = (width - column + kLanes - 1) / kLanes;
    const int vectors = remaining >= kTileVectors ? kTileVectors : std::min(remaining, 2);
    const auto strip = vectors == kTileVectors ? MultiplyStrip<kTileVectors>
                       : vectors == 1          ? MultiplyStrip<1>
                                               : MultiplyStrip<2>;
    strip(left, lower, right + column, right_stride, addend == nullptr ? nullptr : addend + column,
          product + column, product_stride);
    column += vectors * kLanes;
  }
}

void ColumnSquares(const double* matrix, int rows, ptrdiff_t stride, int width, double* sums) {
  for (int column = 0; column < width; column += kLanes) {
    Doubles sum = hn::Zero(kDoubles);
    for (int row = 0; row < rows; ++row) {
      const Doubles entry = hn::Load(kDoubles, matrix + row * stride + column);
      sum = hn::MulAdd(entry, entry, sum);
    }
    StoreFirst(sum, width - column, sums + column);
  }
}

double ProductNorm(const double* x, ptrdiff_t x_stride, const double* upper, int size,
                   ptrdiff_t stride) {
  Doubles total = hn::Zero(kDoubles);
  for (int column = 0; column < size; column += kLanes) {
    Doubles sum = hn::Zero(kDoubles);
    for (int k = 0; k < std::min(size, column + kLanes); ++k) {
      sum =
          hn::MulAdd(Splat(x[k * x_stride]), hn::Load(kDoubles, upper + k * stride + column), sum);
    }
    total = hn::MulAdd(sum, sum, total);
  }
  return LaneSum(total);
}

}  // namespace
}  // namespace trmpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace trmpc {

HWY_EXPORT(MultiplyStrips);
HWY_EXPORT(ColumnSquares);
HWY_EXPORT(ProductNorm);

void Multiply(const MatrixView& left, const double* right, ptrdiff_t right_stride, int width,
              double* product, ptrdiff_t product_stride) {
  const auto multiply = HWY_DYNAMIC_DISPATCH(MultiplyStrips);
  multiply(left, false, right, right_stride, width, nullptr, product, product_stride);
}

void MultiplyAdd(const MatrixView& left, const double* right, const double* addend,
                 ptrdiff_t stride, int width, double* sum) {
  HWY_DYNAMIC_DISPATCH(MultiplyStrips)(left, false, right, stride, width, addend, sum, stride);
}

void MultiplyLowerInPlace(const MatrixView& lower, double* matrix, ptrdiff_t stride, int width) {
  HWY_DYNAMIC_DISPATCH(MultiplyStrips)(lower, true, matrix, stride, width, nullptr, matrix, stride);
}

void SumColumnSquares(const double* matrix, int rows, ptrdiff_t stride, int width, double* sums) {
  HWY_DYNAMIC_DISPATCH(ColumnSquares)(matrix, rows, stride, width, sums);
}

double SquaredNormOfProduct(const double* x, ptrdiff_t x_stride, const double* upper, int size,
                            ptrdiff_t stride) {
  return HWY_DYNAMIC_DISPATCH(ProductNorm)(x, x_stride, upper, size, stride);
}

}  // namespace trmpc
#endif
