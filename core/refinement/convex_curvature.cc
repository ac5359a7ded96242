#include "core/refinement/convex_curvature.h"

#include <algorithm>
#include <map>
#include <numeric>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/refinement/convex_curvature.cc"
#include <hwy/foreach_target.h>  // Must come before simd.h.

#include "core/base/simd.h"

HWY_BEFORE_NAMESPACE();
namespace trmpc::HWY_NAMESPACE {

// Square matrices of neighbouring steps, one in each lane.
struct Square {
  HWY_INLINE double* At(int i, int j) const { return data + (ptrdiff_t{i} * size + j) * kLanes; }
  HWY_INLINE Doubles operator()(int i, int j) const { return hn::Load(kDoubles, At(i, j)); }
  HWY_INLINE void Set(int i, int j, Doubles value) const { hn::Store(value, kDoubles, At(i, j)); }

  double* data;
  int size;
};

// Writes each variable's scale to row 0 of `scales`, and divides by them. Where the diagonal is
// too small for a convex matrix, the entries beside it decide.
void Equilibrate(const Square& a, const Square& scales) {
  const Doubles tiny = Splat(1e-150);
  for (int i = 0; i < a.size; ++i) {
    Doubles square = hn::Max(hn::Abs(a(i, i)), tiny);
    for (int j = 0; j < a.size; ++j) {
      const Doubles beside = hn::Abs(a(i, j));
      square = hn::Max(square, beside * beside / hn::Max(hn::Max(hn::Abs(a(j, j)), beside), tiny));
    }
    scales.Set(0, i, hn::Sqrt(square));
  }
  for (int i = 0; i < a.size; ++i) {
    for (int j = 0; j < a.size; ++j) a.Set(i, j, a(i, j) / (scales(0, i) * scales(0, j)));
  }
}

// The lanes in which a Cholesky factorisation succeeds, with room for rounding.
HWY_INLINE auto Convex(const Square& a, const Square& factor) {
  auto convex = hn::FirstN(kDoubles, kLanes);
  for (int j = 0; j < a.size; ++j) {
    Doubles inverse = Splat(0);
    for (int i = j; i < a.size; ++i) {
      Doubles sum = a(i, j);
      for (int k = 0; k < j; ++k) sum = hn::NegMulAdd(factor(i, k), factor(j, k), sum);
      if (i == j) {
        sum = sum + Splat(1e-10);
        convex = hn::And(convex, sum > Splat(0));
        inverse = hn::IfThenElseZero(convex, Splat(1) / hn::Sqrt(sum));
      }
      factor.Set(i, j, sum * inverse);
    }
  }
  return convex;
}

// Cyclic Jacobi: `a` becomes nearly diagonal, and the rows of `vectors` its eigenvectors.
void Diagonalise(const Square& a, const Square& vectors) {
  constexpr int kMostSweeps = 8;
  const Doubles negligible = Splat(1e-4), one = Splat(1);
  for (int i = 0; i < a.size; ++i) {
    for (int j = 0; j < a.size; ++j) vectors.Set(i, j, Splat(i == j ? 1 : 0));
  }
  bool rotated = true;
  for (int sweep = 0; sweep < kMostSweeps && std::exchange(rotated, false); ++sweep) {
    for (int p = 0; p < a.size; ++p) {
      for (int q = p + 1; q < a.size; ++q) {
        const Doubles off = a(p, q), first = a(p, p), second = a(q, q);
        const auto wanted = hn::Abs(off) > negligible;
        if (hn::AllFalse(kDoubles, wanted)) continue;
        rotated = true;
        const Doubles half = (second - first) * Splat(0.5);
        const Doubles root = hn::CopySign(hn::Sqrt(hn::MulAdd(half, half, off * off)), half);
        const Doubles tan = hn::IfThenElseZero(wanted, off / (half + root));
        const Doubles cos = one / hn::Sqrt(hn::MulAdd(tan, tan, one)), sin = tan * cos;
        for (int k = 0; k < a.size; ++k) {
          for (const Square* rows : {&vectors, &a}) {
            const Doubles x = (*rows)(p, k), y = (*rows)(q, k);
            rows->Set(p, k, hn::NegMulAdd(sin, y, cos * x));
            rows->Set(q, k, hn::MulAdd(sin, x, cos * y));
          }
          if (k == p || k == q) continue;
          a.Set(k, p, a(p, k));
          a.Set(k, q, a(q, k));
        }
        a.Set(p, p, hn::NegMulAdd(tan, off, first));
        a.Set(q, q, hn::MulAdd(tan, off, second));
        a.Set(p, q, hn::IfThenZeroElse(wanted, off));
        a.Set(q, p, a(p, q));
      }
    }
  }
}

// `triangle` has a row of steps for each entry of the lower triangle.
void ClipBlock(double* triangle, int size, ptrdiff_t stride, int steps, double* scratch) {
  const ptrdiff_t room = ptrdiff_t{size} * size * kLanes;
  const Square a{scratch, size}, vectors{scratch + room, size}, scales{scratch + 2 * room, size};
  for (int step = 0; step < steps; step += kLanes) {
    const auto entry = [&](int i, int j) {
      return triangle + (i * (i + 1) / 2 + j) * stride + step;
    };
    if (size == 1) {
      hn::Store(hn::Max(hn::Load(kDoubles, entry(0, 0)), Splat(0)), kDoubles, entry(0, 0));
      continue;
    }
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j)
        a.Set(i, j, hn::Load(kDoubles, entry(std::max(i, j), std::min(i, j))));
    }
    Equilibrate(a, scales);
    const auto convex = Convex(a, vectors);
    if (hn::AllTrue(kDoubles, convex)) continue;
    Diagonalise(a, vectors);
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j <= i; ++j) {
        Doubles sum = Splat(0);
        for (int k = 0; k < size; ++k)
          sum = hn::MulAdd(hn::Max(a(k, k), Splat(0)) * vectors(k, i), vectors(k, j), sum);
        hn::Store(hn::IfThenElse(convex, hn::Load(kDoubles, entry(i, j)),
                                 sum * scales(0, i) * scales(0, j)),
                  kDoubles, entry(i, j));
      }
    }
  }
}

}  // namespace trmpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace trmpc {

HWY_EXPORT(ClipBlock);

ConvexCurvature::ConvexCurvature(std::span<const Sparsity::Entry> curvatures, int variables,
                                 int stride)
    : stride_(stride) {
  std::vector<int> block_of(variables);
  std::iota(block_of.begin(), block_of.end(), 0);
  std::vector<bool> curved(variables);
  std::map<std::pair<int, int>, int> places;
  for (const auto [of, by] : curvatures) {
    places.emplace(std::pair(by, of), places.size());
    curved[of] = curved[by] = true;
    const int from = block_of[of], to = block_of[by];
    std::ranges::replace(block_of, from, to);
  }
  size_t largest = 0;
  for (int block = 0; block < variables; ++block) {
    std::vector<int> members;
    for (int v = 0; v < variables; ++v) {
      if (block_of[v] != block || !curved[v]) continue;
      members.push_back(v);
      for (const int other : members) {
        entries_.push_back({other, v});
        const auto found = places.find({v, other});
        sources_.push_back(found == places.end() ? -1 : found->second);
      }
    }
    if (!members.empty()) block_sizes_.push_back(static_cast<int>(members.size()));
    largest = std::max(largest, members.size());
  }
  values_.resize(entries_.size() * stride);
  scratch_.resize((2 * largest + 1) * largest * kMaxLanes);
}

void ConvexCurvature::Update(const double* rows, int steps) {
  for (size_t i = 0; i < entries_.size(); ++i) {
    double* row = &values_[i * stride_];
    std::fill_n(row, stride_, 0);
    if (sources_[i] >= 0) std::copy_n(rows + ptrdiff_t{sources_[i]} * stride_, steps, row);
  }
  double* triangle = values_.data();
  for (const int size : block_sizes_) {
    HWY_DYNAMIC_DISPATCH(ClipBlock)(triangle, size, stride_, steps, scratch_.data());
    triangle += ptrdiff_t{size} * (size + 1) / 2 * stride_;
  }
}

}  // namespace trmpc
#endif
