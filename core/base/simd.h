// Short names for code that Highway compiles once a target. Include it after foreach_target.h; the
// guard lets it through again whenever the target changes.
#if defined(TRMPC_SIMD_TOGGLE) == defined(HWY_TARGET_TOGGLE)
#ifdef TRMPC_SIMD_TOGGLE
#undef TRMPC_SIMD_TOGGLE
#else
#define TRMPC_SIMD_TOGGLE
#endif

#include <hwy/contrib/math/math-inl.h>
#include <hwy/highway.h>

#include "core/base/aligned.h"

HWY_BEFORE_NAMESPACE();
namespace trmpc::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

inline constexpr hn::CappedTag<double, kMaxLanes> kDoubles;
inline constexpr int kLanes = hn::MaxLanes(kDoubles);
using Doubles = decltype(hn::Zero(kDoubles));

HWY_INLINE Doubles Splat(double value) { return hn::Set(kDoubles, value); }
HWY_INLINE double LaneSum(Doubles v) { return hn::GetLane(hn::SumOfLanes(kDoubles, v)); }
HWY_INLINE double LaneMin(Doubles v) { return hn::GetLane(hn::MinOfLanes(kDoubles, v)); }
HWY_INLINE double LaneMax(Doubles v) { return hn::GetLane(hn::MaxOfLanes(kDoubles, v)); }

// Stores at most `count` lanes, unaligned, and touches nothing beyond them.
HWY_INLINE void StoreFirst(Doubles v, int count, double* out) {
  if (count >= kLanes) return hn::StoreU(v, kDoubles, out);
  alignas(kAlignment) double lanes[kLanes];
  hn::Store(v, kDoubles, lanes);
  hn::SafeCopyN(count, kDoubles, lanes, out);
}

// Loads at most `count` lanes, unaligned, and sets the others to `padding`.
HWY_INLINE Doubles LoadFirst(const double* in, int count, double padding) {
  if (count >= kLanes) return hn::LoadU(kDoubles, in);
#if HWY_MEM_OPS_MIGHT_FAULT
  alignas(kAlignment) double lanes[kLanes];
  for (int i = 0; i < kLanes; ++i) lanes[i] = i < count ? in[i] : padding;
  return hn::Load(kDoubles, lanes);
#else
  const auto wanted = hn::FirstN(kDoubles, count);
  return hn::IfThenElse(wanted, hn::MaskedLoad(wanted, kDoubles, in), Splat(padding));
#endif
}

// Coefficients come highest power first.
template <size_t kCount>
HWY_INLINE Doubles Polynomial(Doubles x, const double (&coefficients)[kCount]) {
  Doubles sum = Splat(coefficients[0]);
#pragma GCC unroll 16
  for (size_t i = 1; i < kCount; ++i) sum = hn::MulAdd(sum, x, Splat(coefficients[i]));
  return sum;
}

}  // namespace trmpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
