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
      for (int i = 0; i < count; i += kLanes) {
        Doubles value = hn::MulAdd(hn::Load(kDoubles, values + i), width, centre);
        if (previous != nullptr) {
          const Doubles before = hn::Load(kDoubles, previous + i);
          value =
              hn::Min(hn::Max(value, before + Splat(control.fall)), before + Splat(control.rise));
        }
        hn::Store(hn::Min(hn::Max(value, Splat(lower)), Splat(upper)), kDoubles, values + i);
      }
      if (control.levels.empty() || step < control.first_free) continue;
      for (int i = 0; i < count; ++i) values[i] = control.NearestLevel(values[i]);
    }
  }
}

void WeighMoments(const Chunk& chunk, const double* weights, std::span<const double> mean,
                  double* first, double* second) {
  for (int row = 0; row < mean.size(); ++row) {
    const double* values = Row(chunk, row);
    Doubles sum = Splat(0), squares = Splat(0);
    for (int i = 0; i < chunk.count; i += kLanes) {
      const Doubles apart = hn::Load(kDoubles, values + i) - Splat(mean[row]);
      const Doubles weighted = apart * hn::Load(kDoubles, weights + i);
      sum = sum + weighted;
      squares = hn::MulAdd(weighted, apart, squares);
    }
    first[row] = LaneSum(sum);
    second[row] = LaneSum(squares);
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
