#include "core/refinement/riccati.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/multiply.h"
#include "core/sampling/random_key.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/refinement/riccati.cc"
#include <hwy/foreach_target.h>  // Must come before simd.h.

#include "core/base/simd.h"

HWY_BEFORE_NAMESPACE();
namespace trmpc::HWY_NAMESPACE {

// Scalar, since `x` has just been written element by element.
HWY_INLINE double Dot(const double* row, const double* x, int size) {
  double even = 0, odd = 0;
  int i = 0;
  for (; i + 1 < size; i += 2) {
    even += row[i] * x[i];
    odd += row[i + 1] * x[i + 1];
  }
  return even + odd + (i < size ? row[i] * x[i] : 0);
}

// The recursion's sweeps. For a small robot their loops are so short that counting takes longer
// than the sums, so its sizes are constants; they are 0 for any other. The bits are the same.
template <int kObserved, int kControls>
class Sweeps {
 public:
  static void Backward(Riccati& riccati, const Riccati::Curvature* curvature,
                       std::span<const Riccati::Reach> reach) {
    Sweeps(riccati).RunBackward(curvature, reach);
  }
  static void Forward(Riccati& riccati, bool with_gaps) { Sweeps(riccati).RunForward(with_gaps); }

 private:
  // A SIMD store might change any member of `r`, as far as the compiler knows, but not these.
  explicit HWY_INLINE Sweeps(Riccati& r)
      : r_(r),
        observed_(r.observed),
        controls_(r.controls),
        stride_(r.stride),
        dynamics_(r.dynamics.data()),
        gains_(r.gains.data()),
        factors_(r.factors.data()),
        feedforward_(r.feedforward.data()),
        total_(r.total.data()),
        value_(r.value.data()),
        slope_(r.slope.data()),
        value_slope_(r.value_slope.data()) {}

  HWY_INLINE int n() const { return kObserved > 0 ? kObserved : observed_; }
  HWY_INLINE int m() const { return kObserved > 0 ? kControls : controls_; }
  HWY_INLINE ptrdiff_t At(ptrdiff_t row) const {
    return row * (kObserved > 0 ? RoundUp(kObserved + kControls, kMaxLanes) : stride_);
  }
  HWY_INLINE const double* Dynamics(ptrdiff_t step) const { return dynamics_ + At(step * n()); }
  HWY_INLINE double* Gains(ptrdiff_t step) const { return gains_ + At(step * m()); }
  HWY_INLINE double* Factor(ptrdiff_t step) const { return factors_ + step * m() * m(); }

  // sum = addend + the rows of `matrix`, each times its factor. `addend` may be null.
  HWY_INLINE void Combine(const double* addend, const double* factors, ptrdiff_t factor_stride,
                          const double* matrix, int rows, int width, double* sum) const {
    for (int i = 0; i < width; i += kLanes) {
      Doubles total = addend != nullptr ? hn::Load(kDoubles, addend + i) : hn::Zero(kDoubles);
      for (int row = 0; row < rows; ++row) {
        total = hn::MulAdd(Splat(factors[row * factor_stride]),
                           hn::Load(kDoubles, matrix + At(row) + i), total);
      }
      hn::Store(total, kDoubles, sum + i);
    }
  }

  HWY_INLINE void Product(const MatrixView& left, const double* right, const double* addend,
                          int width, double* sum) const {
    if (kObserved == 0) return MultiplyAdd(left, right, addend, At(1), width, sum);
    for (int i = 0; i < left.rows; ++i) {
      Combine(addend != nullptr ? addend + At(i) : nullptr, left.data + i * left.row_stride,
              left.column_stride, right, left.columns, width, sum + At(i));
    }
  }

  HWY_INLINE void FactorControls(int step, std::span<const Riccati::Reach> reach) const {
    constexpr double kRounding = 1e-13;
    double* const factor = Factor(step);
    for (ptrdiff_t i = 0; i < m(); ++i) {
      const double* curvatures = total_ + At(n() + i) + n();
      double* row = factor + i * m();
      if (step < r_.first_free[i]) {
        std::fill_n(row, i + 1, 0);
        continue;
      }
      for (ptrdiff_t j = 0; j < i; ++j) row[j] = curvatures[j] - Dot(row, factor + j * m(), j);
      double pivot = curvatures[i];
      for (ptrdiff_t j = 0; j < i; ++j) {
        const double scaled = row[j] * factor[j * m() + j];
        pivot -= scaled * row[j];
        row[j] = scaled;
      }
      if (const double slope = std::abs(slope_[n() + i]);
          !reach.empty() && pivot * reach[i].far < slope)
        pivot = slope / reach[i].near;
      row[i] =
          1 / std::max({r_.least_pivots[i], kRounding * std::abs(curvatures[i]), std::abs(pivot)});
    }
  }

  HWY_INLINE void FindGains(int step) const {
    const double* factor = Factor(step);
    for (int column = 0; column < n(); column += kLanes) {
      double* const gains = Gains(step) + column;
      for (int i = 0; i < m(); ++i) {
        Doubles sum = hn::Neg(hn::Load(kDoubles, total_ + At(n() + i) + column));
        for (int j = 0; j < i; ++j)
          sum = hn::NegMulAdd(Splat(factor[i * m() + j]), hn::Load(kDoubles, gains + At(j)), sum);
        hn::Store(sum, kDoubles, gains + At(i));
      }
      for (int i = m() - 1; i >= 0; --i) {
        Doubles sum = hn::Load(kDoubles, gains + At(i)) * Splat(factor[i * m() + i]);
        for (int j = i + 1; j < m(); ++j)
          sum = hn::NegMulAdd(Splat(factor[j * m() + i]), hn::Load(kDoubles, gains + At(j)), sum);
        hn::Store(sum, kDoubles, gains + At(i));
      }
    }
  }

  // The slope of the cost to go by this step's variables.
  HWY_INLINE void FindSlope(int step) const {
    if (r_.has_gaps) {
      for (int i = 0; i < n(); ++i) value_slope_[i] += r_.pulled[At(step) + i];
    }
    Combine(&r_.gradient[At(step)], value_slope_, 1, Dynamics(step), n(), n() + m(), slope_);
  }

  HWY_INLINE void FindFeedforward(ptrdiff_t step) const {
    const double *factor = Factor(step), *slope = slope_ + n();
    double* const move = feedforward_ + step * m();
    for (ptrdiff_t i = 0; i < m(); ++i) move[i] = -slope[i] - Dot(factor + i * m(), move, i);
    for (int i = m() - 1; i >= 0; --i) {
      move[i] *= factor[i * m() + i];
      for (int j = i + 1; j < m(); ++j) move[i] -= factor[j * m() + i] * move[j];
    }
    Combine(slope_, slope, 1, Gains(step), m(), n(), value_slope_);
  }

  // The gains of this step, and the curvature of the cost to go from it.
  HWY_INLINE void FindValue(int step, const Riccati::Curvature& curvature,
                            std::span<const Riccati::Reach> reach) const {
    const int size = n() + m();
    double* const product = r_.product.data();
    Product({value_, n(), n(), At(1)}, Dynamics(step), nullptr, size, product);
    Product({Dynamics(step), size, n(), 1, At(1)}, product, nullptr, size, total_);
    curvature(step, total_);
    FactorControls(step, reach);
    FindGains(step);
    Product({total_ + At(n()), n(), m(), 1, At(1)}, Gains(step), total_, n(), value_);
    // An unstable plant would blow up what rounding leaves unsymmetric.
    for (int i = 1; i < n(); ++i) {
      for (int j = 0; j < i; ++j) value_[At(j) + i] = value_[At(i) + j];
    }
  }

  HWY_INLINE void RunBackward(const Riccati::Curvature* curvature,
                              std::span<const Riccati::Reach> reach) const {
    std::copy_n(&r_.gradient[At(r_.horizon)], n(), value_slope_);
    if (curvature != nullptr) {
      std::fill_n(value_, At(n() + m()), 0);
      (*curvature)(r_.horizon, value_);
    }
    for (int step = r_.horizon - 1; step >= 0; --step) {
      if (r_.has_gaps && curvature != nullptr) {
        for (int i = 0; i < n(); ++i)
          r_.pulled[At(step) + i] = Dot(value_ + At(i), &r_.gaps[At(step)], n());
      }
      FindSlope(step);
      if (curvature != nullptr) FindValue(step, *curvature, reach);
      FindFeedforward(step);
    }
  }

  HWY_INLINE void RunForward(bool with_gaps) const {
    std::fill_n(r_.minimum.begin(), n(), 0);
    for (ptrdiff_t step = 0; step < r_.horizon; ++step) {
      double *now = &r_.minimum[At(step)], *next = now + At(1);
      for (int c = 0; c < m(); ++c)
        now[n() + c] = feedforward_[step * m() + c] + Dot(Gains(step) + At(c), now, n());
      for (int i = 0; i < n(); ++i) {
        next[i] =
            Dot(Dynamics(step) + At(i), now, n() + m()) + (with_gaps ? r_.gaps[At(step) + i] : 0);
      }
    }
  }

  Riccati& r_;
  int observed_, controls_;
  ptrdiff_t stride_;
  double *dynamics_, *gains_, *factors_, *feedforward_, *total_, *value_, *slope_, *value_slope_;
};

struct SweepFunctions {
  decltype(&Sweeps<0, 0>::Backward) backward;
  decltype(&Sweeps<0, 0>::Forward) forward;
};

// Small is up to two controls, and kMaxLanes variables in all.
template <int kObserved = 2, int kControls = 1>
SweepFunctions SweepsFor(const Riccati& r) {
  if constexpr (kControls > 2) {
    return {Sweeps<0, 0>::Backward, Sweeps<0, 0>::Forward};
  } else if constexpr (kObserved + kControls > kMaxLanes) {
    return SweepsFor<2, kControls + 1>(r);
  } else {
    using Sized = Sweeps<kObserved, kControls>;
    const bool fits = r.observed == kObserved && r.controls == kControls;
    return fits ? SweepFunctions{Sized::Backward, Sized::Forward}
                : SweepsFor<kObserved + 1, kControls>(r);
  }
}

void RunForward(Riccati& r, bool with_gaps) { SweepsFor(r).forward(r, with_gaps); }

void RunBackward(Riccati& r, const Riccati::Curvature* curvature,
                 std::span<const Riccati::Reach> reach) {
  SweepsFor(r).backward(r, curvature, reach);
  RunForward(r, r.has_gaps);
}

}  // namespace trmpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace trmpc {

HWY_EXPORT(RunForward);
HWY_EXPORT(RunBackward);

Riccati::Riccati(int most_observed, int controls, int horizon)
    : controls(controls),
      horizon(horizon),
      stride(RoundUp(most_observed + controls, kMaxLanes)),
      dynamics(At(horizon * most_observed)),
      least_pivots(controls),
      first_free(controls),
      gains(At(horizon * controls)),
      feedforward(static_cast<size_t>(horizon) * controls),
      factors(feedforward.size() * controls) {
  for (AlignedVector<double>* vector : {&gradient, &gaps, &minimum, &pulled})
    vector->resize(At(horizon + 1));
  for (AlignedVector<double>* matrix : {&total, &value, &product})
    matrix->resize(At(most_observed + controls));
  slope.resize(stride);
  value_slope.resize(stride);
}

int64_t Riccati::MemoryBound(int most_observed, int controls, int horizon) {
  const int64_t size = most_observed + controls;
  return (horizon + 3) * (size + controls + 4) * RoundUp(size, kMaxLanes) * sizeof(double);
}

void Riccati::Arrange(int count) {
  observed = count;
  stride = RoundUp(observed + controls, kMaxLanes);
  for (AlignedVector<double>* numbers : {&dynamics, &gaps, &minimum})
    std::ranges::fill(*numbers, 0);
}

void Riccati::Factor(Curvature curvature, std::span<const Riccati::Reach> reach) {
  HWY_DYNAMIC_DISPATCH(RunBackward)(*this, &curvature, reach);
}

void Riccati::Resolve() { HWY_DYNAMIC_DISPATCH(RunBackward)(*this, nullptr, {}); }

void Riccati::Wander(uint64_t key) {
  for (int step = 0; step < horizon; ++step) {
    const ptrdiff_t first = ptrdiff_t{step} * controls;
    for (int i = controls - 1; i >= 0; --i) {
      const double noise = std::sqrt(12.0) * (UniformFromKey(MixKey(key, first + i)) - 0.5);
      double move = noise / std::sqrt(Pivot(step, i));
      for (int j = i + 1; j < controls; ++j)
        move -= factors[(first + j) * controls + i] * feedforward[first + j];
      feedforward[first + i] = move;
    }
  }
  HWY_DYNAMIC_DISPATCH(RunForward)(*this, false);
}

double Riccati::Growth() {
  double *now = &product[0], *next = &total[0], *early = &value[0];
  std::fill_n(now, observed, 0);
  std::fill_n(early, observed, 0);
  for (int c = 0; c < controls; ++c) now[observed + c] = std::sqrt((1 + c) / least_pivots[c]);
  for (int step = 0; step < horizon; ++step) {
    for (int i = 0; i < observed; ++i) {
      const double* row = Dynamics(step, i);
      next[i] = std::inner_product(row, row + observed + controls, now, 0.0);
      if (2 * step < horizon) early[i] = std::max(early[i], std::abs(next[i]));
    }
    std::swap(now, next);
    std::fill_n(now + observed, controls, 0);
  }
  double growth = 0;
  for (int i = 0; i < observed; ++i) {
    if (!std::isfinite(now[i])) return INFINITY;
    if (early[i] > 0) growth = std::max(growth, std::abs(now[i]) / early[i]);
  }
  return growth;
}

}  // namespace trmpc
#endif
