#include "core/plans/policy.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/plans/policy.cc"
#include <hwy/foreach_target.h>  // Must come before simd.h.

#include "core/base/simd.h"

HWY_BEFORE_NAMESPACE();
namespace trmpc::HWY_NAMESPACE {

template <typename D>
HWY_INLINE void SteerLanes(D d, const Steering& steering, int step, const double* states,
                           const double* previous, double* controls, ptrdiff_t stride, int count) {
  const Policy& policy = steering.policy;
  const double* nominal = &policy.nominal[policy.NominalAt(step)];
  for (int c = 0; c < policy.controls; ++c) {
    const double* gains = &policy.gains[policy.GainsAt(step, c)];
    const Envelope::Control& control = steering.envelope.controls()[c];
    const bool rated = step > control.first_free;
    const auto [lower, upper] =
        rated ? Envelope::Interval{control.lower, control.upper} : steering.envelope.At(c, step, 0);
    for (int lane = 0; lane < count; lane += hn::Lanes(d)) {
      auto value = hn::LoadU(d, controls + c * stride + lane);
      for (int i = 0; i < policy.observed(); ++i) {
        if (gains[i] == 0) continue;
        const double* row =
            i < policy.states ? states + i * stride : previous + (i - policy.states) * stride;
        value = hn::MulAdd(hn::Set(d, gains[i]), hn::LoadU(d, row + lane) - hn::Set(d, nominal[i]),
                           value);
      }
      value = hn::IfThenElseZero(value == value, value);  // NOLINT(misc-redundant-expression): NaN
      if (rated) {
        const auto before = hn::LoadU(d, previous + c * stride + lane);
        value = hn::Min(hn::Max(value, before + hn::Set(d, control.fall)),
                        before + hn::Set(d, control.rise));
      }
      hn::StoreU(hn::Min(hn::Max(value, hn::Set(d, lower)), hn::Set(d, upper)), d,
                 controls + c * stride + lane);
    }
  }
}

void SteerPlans(const Steering& steering, int step, const double* states, const double* previous,
                double* controls, int stride, int count) {
  if (count % kLanes == 0) {
    SteerLanes(kDoubles, steering, step, states, previous, controls, stride, count);
  } else {
    SteerLanes(hn::CappedTag<double, 2>(), steering, step, states, previous, controls, stride,
               count);
  }
}

}  // namespace trmpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace trmpc {

HWY_EXPORT(SteerPlans);

void Steering::Apply(int step, const double* states, const double* previous, double* controls,
                     int stride, int count) const {
  HWY_DYNAMIC_DISPATCH(SteerPlans)(*this, step, states, previous, controls, stride, count);
}

Policy::Policy(int states, int controls, int horizon)
    : states(states),
      controls(controls),
      horizon(horizon),
      nominal(NominalAt(horizon + 1)),
      gains(GainsAt(horizon, 0)) {}

void Policy::Shift(double steps) {
  if (steps == 0) return;
  const int whole = static_cast<int>(std::min<double>(steps, horizon));
  const double fraction = steps - std::floor(steps);
  for (int step = 0; step <= horizon; ++step) {
    const size_t before = NominalAt(std::min(step + whole, horizon)),
                 after = NominalAt(std::min(step + whole + 1, horizon));
    for (int i = 0; i < observed(); ++i) {
      nominal[NominalAt(step) + i] =
          nominal[before + i] + fraction * (nominal[after + i] - nominal[before + i]);
    }
    const int from = std::min(step + whole + (fraction > 0.5 ? 1 : 0), horizon - 1);
    if (from > step) std::copy_n(&gains[GainsAt(from, 0)], GainsAt(1, 0), &gains[GainsAt(step, 0)]);
  }
}

}  // namespace trmpc
#endif
