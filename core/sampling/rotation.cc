#include "core/sampling/rotation.h"

#include <algorithm>
#include <cmath>

#include "core/sampling/normals.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/sampling/rotation.cc"
#include <hwy/foreach_target.h>
// After foreach_target.h, which includes this file again for each target.
#include "core/base/simd.h"

HWY_BEFORE_NAMESPACE();
namespace trmpc::HWY_NAMESPACE {
namespace {

// Stewart's method (1980): the Householder QR of a normal matrix meets a fresh normal vector in
// each column, so the reflections can be drawn without the matrix.

// Indexed by axis, from k on.
double* Mirror(double* mirrors, int dimension, ptrdiff_t k) {
  return mirrors + k * dimension - k * (k + 1) / 2;
}

// Turns each normal vector into v and s of a reflection I - s v v', and sets the frame's
// diagonal to the signs that make the product uniform.
void MakeMirrors(double* mirrors, int dimension, int rank, double* frame, ptrdiff_t stride) {
  double determinant = 1;
  for (int k = 0; k < rank; ++k) {
    double* v = Mirror(mirrors, dimension, k);
    Doubles squares = hn::Zero(kDoubles);
    for (int i = k; i < dimension; i += kLanes) {
      const Doubles entry = LoadFirst(v + i, dimension - i, 0);
      squares = hn::MulAdd(entry, entry, squares);
    }
    const double norm = std::sqrt(LaneSum(squares)) + 1e-100;
    const double head = std::abs(v[k]) + norm;
    const double sign = k == dimension - 1 ? determinant : std::copysign(1.0, v[k]);
    determinant *= sign;
    frame[k * stride + k] = -sign;
    v[k] = sign * head;
    Mirror(mirrors, dimension, rank)[rank + k] = 1 / (norm * head);
  }
}

struct Reflections {
  double* mirrors;
  const double* scales;
  int dimension;
  ptrdiff_t stride;
};

// Applies reflections `last` down to `first` to a strip of columns, whose leftmost register none
// has touched yet. Each sweep also gathers the next mirror's projection, so that a row is loaded
// and stored once a reflection; `carried` passes it from call to call.
template <int kVectors>
void ReflectStrip(const Reflections& all, int last, int first, double* strip, Doubles* carried) {
  const auto [mirrors, scales, dimension, stride] = all;
  carried[0] = hn::Mul(Splat(Mirror(mirrors, dimension, last)[last]),
                       hn::Load(kDoubles, strip + last * stride));
  Doubles projection[kVectors];
  std::copy_n(carried, kVectors, projection);
  for (int k = last; k >= first; --k) {
    const int next = std::max(k - 1, 0);
    const double* v = Mirror(mirrors, dimension, k);
    const double* next_v = Mirror(mirrors, dimension, next);
    Doubles shift[kVectors];
#pragma GCC unroll 8
    for (int j = 0; j < kVectors; ++j) {
      shift[j] = hn::Mul(projection[j], Splat(scales[k]));
      projection[j] =
          hn::Mul(Splat(next_v[next]), hn::Load(kDoubles, strip + next * stride + j * kLanes));
    }
    for (int i = k; i < dimension; ++i) {
      const Doubles along = Splat(v[i]);
      const Doubles next_along = Splat(next_v[i]);
      double* row = strip + i * stride;
#pragma GCC unroll 8
      for (int j = 0; j < kVectors; ++j) {
        const Doubles entry = hn::NegMulAdd(along, shift[j], hn::Load(kDoubles, row + j * kLanes));
        hn::Store(entry, kDoubles, row + j * kLanes);
        projection[j] = hn::MulAdd(next_along, entry, projection[j]);
      }
    }
  }
  std::copy_n(projection, kVectors, carried);
}

void BuildFrame(double* mirrors, int dimension, int rank, double* frame, ptrdiff_t stride) {
  MakeMirrors(mirrors, dimension, rank, frame, stride);
  const Reflections all{mirrors, Mirror(mirrors, dimension, rank) + rank, dimension, stride};
  constexpr int kWidest = 4;
  constexpr decltype(&ReflectStrip<1>) kStrips[] = {ReflectStrip<1>, ReflectStrip<2>,
                                                    ReflectStrip<3>, ReflectStrip<4>};
  // A column feels only the reflections up to its own, so a strip widens leftwards as they go.
  for (int end = RoundUp(rank, kLanes); end > 0; end -= kWidest * kLanes) {
    Doubles carried[kWidest];
    for (int vectors = 1; vectors <= std::min(end / kLanes, kWidest); ++vectors) {
      const int column = end - vectors * kLanes;
      const int last = std::min(column + kLanes, rank) - 1;
      kStrips[vectors - 1](all, last, vectors == kWidest ? 0 : column, frame + column,
                           carried + kWidest - vectors);
    }
  }
}

}  // namespace
}  // namespace trmpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace trmpc {
namespace {

int NormalCount(int dimension, int rank) { return rank * dimension - rank * (rank - 1) / 2; }

// The mirrors, then a scale for each.
int MirrorSize(int dimension, int rank) {
  return RoundUp(NormalCount(dimension, rank) + rank, kMaxLanes);
}

}  // namespace

HWY_EXPORT(BuildFrame);

RandomRotation::RandomRotation(int dimension, int rank)
    : dimension_(dimension),
      rank_(rank),
      mirrors_(MirrorSize(dimension, rank)),
      frame_(static_cast<size_t>(dimension) * stride()) {}

void RandomRotation::Draw(uint64_t key) {
  std::fill(frame_.begin(), frame_.end(), 0.0);
  FillNormals(key, 0, 0, NormalCount(dimension_, rank_), mirrors_.data());
  HWY_DYNAMIC_DISPATCH(BuildFrame)(mirrors_.data(), dimension_, rank_, frame_.data(), stride());
}

int64_t RandomRotation::MemoryBytes(int dimension, int rank) {
  return (MirrorSize(dimension, rank) + int64_t{dimension} * RoundUp(rank, kMaxLanes)) *
         int64_t{sizeof(double)};
}

}  // namespace trmpc
#endif
