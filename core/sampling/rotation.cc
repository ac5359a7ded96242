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

// Applies the reflections, last first, to one strip of columns. Each sweep also gathers the next
// mirror's projection, so that a row is loaded and stored once a reflection.
template <int kVectors>
void ReflectStrip(double* mirrors, const double* scales, int dimension, int last, double* strip,
                  ptrdiff_t stride) {
  Doubles projection[kVectors];
#pragma GCC unroll 8
  for (int j = 0; j < kVectors; ++j) {
    projection[j] = hn::Mul(Splat(Mirror(mirrors, dimension, last)[last]),
                            hn::Load(kDoubles, strip + last * stride + j * kLanes));
  }
  for (int k = last; k >= 0; --k) {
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
#pragma GCC unroll 8
      for (int j = 0; j < kVectors; ++j) {
        double* place = strip + i * stride + j * kLanes;
        const Doubles entry = hn::NegMulAdd(along, shift[j], hn::Load(kDoubles, place));
        hn::Store(entry, kDoubles, place);
        projection[j] = hn::MulAdd(next_along, entry, projection[j]);
      }
    }
  }
}

void BuildFrame(double* mirrors, int dimension, int rank, double* frame, ptrdiff_t stride) {
  MakeMirrors(mirrors, dimension, rank, frame, stride);
  const double* scales = Mirror(mirrors, dimension, rank) + rank;
  constexpr decltype(&ReflectStrip<1>) kStrips[] = {ReflectStrip<1>, ReflectStrip<2>,
                                                    ReflectStrip<3>, ReflectStrip<4>};
  // A column feels only the reflections up to its own, so the narrow strip goes on the left.
  for (int end = RoundUp(rank, kLanes); end > 0; end -= 4 * kLanes) {
    const int vectors = std::min(end / kLanes, 4);
    double* strip = frame + end - vectors * kLanes;
    kStrips[vectors - 1](mirrors, scales, dimension, std::min(end, rank) - 1, strip, stride);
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
