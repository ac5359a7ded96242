#include "core/search/chunk_math.h"

#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/search/chunk_math.cc"
#include <hwy/foreach_target.h>  // Must come before simd.h.

#include "core/base/simd.h"

HWY_BEFORE_NAMESPACE();
namespace trmpc::HWY_NAMESPACE {

HWY_INLINE double* Row(const Chunk& chunk, int row) {
  return chunk.rows + ptrdiff_t{row} * chunk.stride;
}

void InterpolateKnots(const Chunk& chunk, int controls, int knots, int horizon) {
  // Backwards, so that no knot is overwritten before its last use.
  for (int row = controls * horizon - 1; row >= 0; --row) {
    const double place =
        horizon > 1 ? static_cast<double>(row % horizon * (knots - 1)) / (horizon - 1) : 0;
    const int knot = row / horizon * knots + static_cast<int>(place);
    const double share = place - std::floor(place);
    const double *before = Row(chunk, knot), *after = Row(chunk, share > 0 ? knot + 1 : knot);
    double* out = Row(chunk, row);
    for (int i = 0; i < chunk.count; i += kLanes) {
      const Doubles from = hn::Load(kDoubles, before + i);
      hn::Store(hn::MulAdd(Splat(share), hn::Load(kDoubles, after + i) - from, from), kDoubles,
                out + i);
    }
  }
}

void SpreadAndClip(const Chunk& chunk, const double* mean, const double* sigma,
                   const Envelope& envelope) {
  const int horizon = envelope.horizon(), count = chunk.count;
  for (int c = 0; c < envelope.controls().size(); ++c) {
    const Envelope::Control control = envelope.controls()[c];
    const bool has_rate = std::isfinite(control.fall) || std::isfinite(control.rise);
    for (int step = 0; step < horizon; ++step) {
      const int row = c * horizon + step;
      double* values = Row(chunk, row);
      const double* previous =
          has_rate && step > control.first_free ? Row(chunk, row - 1) : nullptr;
      const auto [lower, upper] = step > control.first_free
                                      ? Envelope::Interval{control.lower, control.upper}
                                      : envelope.At(c, step, 0);
      const Doubles centre = Splat(mean[row]), width = Splat(sigma[row]);
      const Doubles least = Splat(lower), most = Splat(upper);
      const auto spread = [&](int i) HWY_ATTR {
        return hn::MulAdd(hn::Load(kDoubles, values + i), width, centre);
      };
      const auto store = [&](int i, Doubles value) HWY_ATTR {
        hn::Store(hn::Min(hn::Max(value, least), most), kDoubles, values + i);
      };
      if (previous == nullptr) {
#pragma GCC unroll 4
        for (int i = 0; i < count; i += kLanes) store(i, spread(i));
      } else {
        for (int i = 0; i < count; i += kLanes) {
          const Doubles before = hn::Load(kDoubles, previous + i);
          store(i, hn::Min(hn::Max(spread(i), before + Splat(control.fall)),
                           before + Splat(control.rise)));
        }
      }
      if (control.levels.empty() || step < control.first_free) continue;
      for (int i = 0; i < count; ++i) values[i] = control.NearestLevel(values[i]);
    }
  }
}

// A row's sums wait on themselves, so several rows advance together.
template <int kRows>
HWY_INLINE void WeighRows(const double* rows, ptrdiff_t stride, int count, const double* weights,
                          const double* mean, double* first, double* second) {
  Doubles sums[kRows], squares[kRows];
  for (int row = 0; row < kRows; ++row) sums[row] = squares[row] = Splat(0);
  for (int i = 0; i < count; i += kLanes) {
#pragma GCC unroll 4
    for (int row = 0; row < kRows; ++row) {
      const Doubles apart = hn::Load(kDoubles, rows + row * stride + i) - Splat(mean[row]);
      const Doubles weighted = apart * hn::Load(kDoubles, weights + i);
      sums[row] = sums[row] + weighted;
      squares[row] = hn::MulAdd(weighted, apart, squares[row]);
    }
  }
#pragma GCC unroll 4
  for (int row = 0; row < kRows; ++row) {
    first[row] = LaneSum(sums[row]);
    second[row] = LaneSum(squares[row]);
  }
}

void WeighMoments(const Chunk& chunk, const double* weights, std::span<const double> mean,
                  double* first, double* second) {
  constexpr int kTogether = 3;
  for (int row = 0; row < mean.size();) {
    const bool together = row + kTogether <= mean.size();
    (together ? WeighRows<kTogether> : WeighRows<1>)(Row(chunk, row), chunk.stride, chunk.count,
                                                     weights, &mean[row], first + row,
                                                     second + row);
    row += together ? kTogether : 1;
  }
}

}  // namespace trmpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace trmpc {

HWY_EXPORT(InterpolateKnots);
HWY_EXPORT(SpreadAndClip);
HWY_EXPORT(WeighMoments);

void InterpolateKnots(const Chunk& chunk, int controls, int knots, int horizon) {
  HWY_DYNAMIC_DISPATCH(InterpolateKnots)(chunk, controls, knots, horizon);
}

void SpreadAndClip(const Chunk& chunk, const double* mean, const double* sigma,
                   const Envelope& envelope) {
  HWY_DYNAMIC_DISPATCH(SpreadAndClip)(chunk, mean, sigma, envelope);
}

void WeighMoments(const Chunk& chunk, const double* weights, std::span<const double> mean,
                  double* first, double* second) {
  HWY_DYNAMIC_DISPATCH(WeighMoments)(chunk, weights, mean, first, second);
}

}  // namespace trmpc
#endif
