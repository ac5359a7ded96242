#include "core/base/simd_boltzmann.h"

#include <cmath>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/base/simd_boltzmann.cc"
#include <hwy/foreach_target.h>
// After foreach_target.h, which includes this file again for each target.
#include "core/base/simd.h"

HWY_BEFORE_NAMESPACE();
namespace trmpc::HWY_NAMESPACE {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

HWY_INLINE Doubles CutExp(Doubles exponent) {
  const Doubles cutoff = Splat(kWeightCutoff);
  const Doubles weight = hn::Exp(kDoubles, hn::Neg(hn::Min(exponent, cutoff)));
  return hn::IfThenElseZero(hn::Lt(exponent, cutoff), weight);
}

Levels ToLevels(std::span<const double> values, std::span<const double> gate, bool may_scale,
                double* storage) {
  const int size = values.size();
  const Doubles infinity = Splat(kInfinity);
  const Doubles one = Splat(1);
  Doubles least = infinity, most = Splat(-kInfinity), count = Splat(0);
  for (int i = 0; i < size; i += kLanes) {
    const auto kept = hn::IsFinite(LoadFirst(&gate[i], size - i, kInfinity));
    const Doubles value = LoadFirst(&values[i], size - i, 0);
    const Doubles gated = hn::IfThenElse(kept, value, infinity);
    hn::Store(gated, kDoubles, storage + i);
    least = hn::Min(least, gated);
    most = hn::Max(most, hn::IfThenElse(kept, value, Splat(-kInfinity)));
    count = hn::Add(count, hn::IfThenElseZero(kept, one));
  }
  Levels levels{storage, size, LaneSum(count), LaneMin(least), 1};
  const double highest = LaneMax(most);
  // Levels end up between 1e-250 and 1e207, so that a rate for any of them is a normal number.
  const double range = highest - levels.least;
  if (may_scale && range > 1e200) levels.scale = 0x1p-340;
  if (may_scale && range > 0 && range < 1e-100) levels.scale = 0x1p600;
  const double floor = levels.least * levels.scale;
  levels.range = highest * levels.scale - floor;

  Doubles gap = infinity, ties = Splat(0), sum = Splat(0);
  for (int i = 0; i < size; i += kLanes) {
    Doubles level = hn::MulSub(hn::Load(kDoubles, storage + i), Splat(levels.scale), Splat(floor));
    const auto tied = hn::Lt(level, Splat(1e-250));
    level = hn::IfThenZeroElse(tied, level);
    hn::Store(level, kDoubles, storage + i);
    gap = hn::Min(gap, hn::IfThenElse(tied, infinity, level));
    ties = hn::Add(ties, hn::IfThenElseZero(tied, one));
    sum = hn::Add(sum, hn::IfThenElseZero(hn::Lt(level, infinity), level));
  }
  levels.gap = LaneMin(gap);
  levels.ties = LaneSum(ties);
  levels.mean = LaneSum(sum) / levels.count;
  return levels;
}

LevelTally Tally(const Levels& levels, double highest) {
  Doubles count = Splat(0), sum = Splat(0);
  for (int i = 0; i < levels.size; i += kLanes) {
    const Doubles level = hn::Load(kDoubles, levels.data + i);
    const auto within = hn::Le(level, Splat(highest));
    count = hn::Add(count, hn::IfThenElseZero(within, Splat(1)));
    sum = hn::Add(sum, hn::IfThenElseZero(within, level));
  }
  return {LaneSum(count), LaneSum(sum)};
}

template <bool kTilted>
BoltzmannMoments Moments(const Levels& x, double rate, const Levels& l, double tilt,
                         double* weights) {
  const int size = x.size;
  const double* x_data = x.data;
  const double* l_data = l.data;
  const double reach = kTilted ? tilt * l.range : 0;
  const Doubles l_range = Splat(l.range);
  // Clamped levels neither overflow nor underflow in the moments, and give the same weights.
  const Doubles lowest = Splat(1e-30 / rate);
  const Doubles highest = Splat(1.01 * (kWeightCutoff + reach) / rate);
  const auto load_y = [&](int i) HWY_ATTR {
    return hn::Mul(Splat(rate), hn::Min(hn::Max(hn::Load(kDoubles, x_data + i), lowest), highest));
  };
  const auto load_l = [&](int i)
                          HWY_ATTR { return hn::Min(hn::Load(kDoubles, l_data + i), l_range); };

  double shift = 0;
  if (reach > kWeightCutoff / 4) {
    Doubles least = Splat(kInfinity);
    for (int i = 0; i < size; i += kLanes) {
      least = hn::Min(least, hn::MulAdd(Splat(tilt), load_l(i), load_y(i)));
    }
    shift = LaneMin(least);
  }

  Doubles total = Splat(0), sum_y = total, sum_yy = total, sum_yyy = total;
  Doubles sum_l = total, sum_ll = total, sum_yl = total;
  for (int i = 0; i < size; i += kLanes) {
    const Doubles y = load_y(i);
    const Doubles level = kTilted ? load_l(i) : y;
    const Doubles weight =
        CutExp(kTilted ? hn::Sub(hn::MulAdd(Splat(tilt), level, y), Splat(shift)) : y);
    hn::Store(weight, kDoubles, weights + i);
    const Doubles weighted_y = hn::Mul(weight, y);
    total = hn::Add(total, weight);
    sum_y = hn::Add(sum_y, weighted_y);
    sum_yy = hn::MulAdd(weighted_y, y, sum_yy);
    if constexpr (kTilted) {
      sum_l = hn::MulAdd(weight, level, sum_l);
      sum_ll = hn::MulAdd(hn::Mul(weight, level), level, sum_ll);
      sum_yl = hn::MulAdd(weighted_y, level, sum_yl);
    } else {
      sum_yyy = hn::MulAdd(weighted_y, hn::Mul(y, y), sum_yyy);
    }
  }
  BoltzmannMoments m{LaneSum(total)};
  const double share = 1 / m.total;
  m.mean_y = LaneSum(sum_y) * share;
  m.variance_y = LaneSum(sum_yy) * share - m.mean_y * m.mean_y;
  if constexpr (kTilted) {
    m.mean_l = LaneSum(sum_l) * share;
    m.variance_l = LaneSum(sum_ll) * share - m.mean_l * m.mean_l;
    m.covariance = LaneSum(sum_yl) * share - m.mean_y * m.mean_l;
  } else {
    m.third_y = LaneSum(sum_yyy) * share - m.mean_y * (3 * m.variance_y + m.mean_y * m.mean_y);
  }
  m.log_total = std::log(m.total) - shift;
  return m;
}

BoltzmannMoments Weigh(const Levels& x, double rate, const Levels* l, double tilt,
                       double* weights) {
  return l == nullptr ? Moments<false>(x, rate, x, 0, weights)
                      : Moments<true>(x, rate, *l, tilt, weights);
}

double Normalize(const double* stored, double total, const Levels& l, std::span<double> weights) {
  const int size = l.size;
  const Doubles share = Splat(1 / total);
  Doubles mean = Splat(0);
  for (int i = 0; i < size; i += kLanes) {
    const Doubles weight = hn::Mul(hn::Load(kDoubles, stored + i), share);
    mean = hn::MulAdd(weight, hn::Min(hn::Load(kDoubles, l.data + i), Splat(l.range)), mean);
    StoreFirst(weight, size - i, &weights[i]);
  }
  return LaneSum(mean);
}

double WeighRaw(std::span<const double> values, double temperature, std::span<double> weights) {
  const int size = values.size();
  const auto load = [&](int i) HWY_ATTR {
    const Doubles value = LoadFirst(&values[i], size - i, kInfinity);
    return hn::IfThenElse(hn::IsFinite(value), value, Splat(kInfinity));
  };
  Doubles least = Splat(std::numeric_limits<double>::max());
  for (int i = 0; i < size; i += kLanes) least = hn::Min(least, load(i));
  least = Splat(LaneMin(least));
  Doubles total = Splat(0);
  for (int i = 0; i < size; i += kLanes) {
    const Doubles exponent = hn::Div(hn::Sub(load(i), least), Splat(temperature));
    const Doubles weight = CutExp(hn::IfThenZeroElse(hn::Lt(exponent, Splat(1e-30)), exponent));
    total = hn::Add(total, weight);
    StoreFirst(weight, size - i, &weights[i]);
  }
  return LaneSum(total);
}

}  // namespace
}  // namespace trmpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace trmpc {

HWY_EXPORT(ToLevels);
HWY_EXPORT(Tally);
HWY_EXPORT(Weigh);
HWY_EXPORT(Normalize);
HWY_EXPORT(WeighRaw);

Levels MakeLevels(std::span<const double> values, std::span<const double> gate, bool may_scale,
                  double* storage) {
  return HWY_DYNAMIC_DISPATCH(ToLevels)(values, gate, may_scale, storage);
}

LevelTally TallyUpTo(const Levels& levels, double highest) {
  return HWY_DYNAMIC_DISPATCH(Tally)(levels, highest);
}

BoltzmannMoments WeighLevels(const Levels& x, double rate, const Levels* l, double tilt,
                             double* weights) {
  return HWY_DYNAMIC_DISPATCH(Weigh)(x, rate, l, tilt, weights);
}

double NormalizeWeights(const double* stored, double total, const Levels& l,
                        std::span<double> weights) {
  return HWY_DYNAMIC_DISPATCH(Normalize)(stored, total, l, weights);
}

double WeighValues(std::span<const double> values, double temperature, std::span<double> weights) {
  return HWY_DYNAMIC_DISPATCH(WeighRaw)(values, temperature, weights);
}

}  // namespace trmpc
#endif
