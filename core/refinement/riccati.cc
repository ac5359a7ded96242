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

// sum = addend + the rows of `matrix`, each times its factor. `sum` may be `addend`.
HWY_INLINE void Combine(const double* addend, const double* factors, const double* matrix, int rows,
                        ptrdiff_t stride, int width, double* sum) {
  for (int i = 0; i < width; i += kLanes) {
    Doubles total = hn::Load(kDoubles, addend + i);
    for (int row = 0; row < rows; ++row)
      total = hn::MulAdd(Splat(factors[row]), hn::Load(kDoubles, matrix + row * stride + i), total);
    hn::Store(total, kDoubles, sum + i);
  }
}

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

HWY_INLINE double* FactorOf(Riccati& r, int step) {
  return &r.factors[static_cast<size_t>(step) * r.controls * r.controls];
}

HWY_INLINE void FactorControls(Riccati& r, int step, std::span<const Riccati::Reach> reach) {
  constexpr double kRounding = 1e-13;
  const ptrdiff_t m = r.controls;
  double* const factor = FactorOf(r, step);
  for (int i = 0; i < m; ++i) {
    const double* curvatures = &r.total[r.At(r.observed + i) + r.observed];
    double* row = factor + i * m;
    if (step < r.first_free[i]) {
      std::fill_n(row, i + 1, 0);
      continue;
    }
    for (int j = 0; j < i; ++j) row[j] = curvatures[j] - Dot(row, factor + j * m, j);
    double pivot = curvatures[i];
    for (int j = 0; j < i; ++j) {
      const double scaled = row[j] * factor[j * m + j];
      pivot -= scaled * row[j];
      row[j] = scaled;
    }
    if (const double slope = std::abs(r.slope[r.observed + i]);
        !reach.empty() && pivot * reach[i].far < slope)
      pivot = slope / reach[i].near;
    row[i] =
        1 / std::max({r.least_pivots[i], kRounding * std::abs(curvatures[i]), std::abs(pivot)});
  }
}

HWY_INLINE void FindGains(Riccati& r, int step) {
  const ptrdiff_t m = r.controls;
  const double* factor = FactorOf(r, step);
  for (int column = 0; column < r.observed; column += kLanes) {
    const auto gains = [&](int i) { return &r.gains[r.At(step * r.controls + i) + column]; };
    for (int i = 0; i < m; ++i) {
      Doubles sum = hn::Neg(hn::Load(kDoubles, &r.total[r.At(r.observed + i) + column]));
      for (int j = 0; j < i; ++j)
        sum = hn::NegMulAdd(Splat(factor[i * m + j]), hn::Load(kDoubles, gains(j)), sum);
      hn::Store(sum, kDoubles, gains(i));
    }
    for (int i = r.controls - 1; i >= 0; --i) {
      Doubles sum = hn::Load(kDoubles, gains(i)) * Splat(factor[i * m + i]);
      for (int j = i + 1; j < m; ++j)
        sum = hn::NegMulAdd(Splat(factor[j * m + i]), hn::Load(kDoubles, gains(j)), sum);
      hn::Store(sum, kDoubles, gains(i));
    }
  }
}

// The slope of the cost to go by this step's variables.
HWY_INLINE void FindSlope(Riccati& r, int step) {
  for (int i = 0; i < r.observed && r.has_gaps; ++i) r.value_slope[i] += r.pulled[r.At(step) + i];
  Combine(&r.gradient[r.At(step)], r.value_slope.data(), r.Dynamics(step, 0), r.observed, r.stride,
          r.observed + r.controls, r.slope.data());
}

HWY_INLINE void FindFeedforward(Riccati& r, int step) {
  const ptrdiff_t m = r.controls;
  const double *factor = FactorOf(r, step), *slope = &r.slope[r.observed];
  double* const move = &r.feedforward[step * m];
  for (int i = 0; i < m; ++i) move[i] = -slope[i] - Dot(factor + i * m, move, i);
  for (int i = r.controls - 1; i >= 0; --i) {
    move[i] *= factor[i * m + i];
    for (int j = i + 1; j < m; ++j) move[i] -= factor[j * m + i] * move[j];
  }
  Combine(r.slope.data(), slope, r.Gains(step, 0), r.controls, r.stride, r.observed,
          r.value_slope.data());
}

void RunForward(Riccati& r, bool with_gaps) {
  std::fill_n(r.minimum.begin(), r.observed, 0);
  for (int step = 0; step < r.horizon; ++step) {
    double *now = &r.minimum[r.At(step)], *next = now + r.stride;
    for (int c = 0; c < r.controls; ++c) {
      now[r.observed + c] =
          r.feedforward[step * r.controls + c] + Dot(r.Gains(step, c), now, r.observed);
    }
    for (int i = 0; i < r.observed; ++i) {
      next[i] = Dot(r.Dynamics(step, i), now, r.observed + r.controls) +
                (with_gaps ? r.gaps[r.At(step) + i] : 0);
    }
  }
}

void RunBackward(Riccati& r, const Riccati::Curvature* curvature,
                 std::span<const Riccati::Reach> reach) {
  const int n = r.observed, size = n + r.controls;
  std::copy_n(&r.gradient[r.At(r.horizon)], n, r.value_slope.begin());
  if (curvature != nullptr) {
    std::fill_n(r.value.begin(), r.At(size), 0);
    (*curvature)(r.horizon, r.value.data());
  }
  for (int step = r.horizon - 1; step >= 0; --step) {
    for (int i = 0; i < n && r.has_gaps && curvature != nullptr; ++i)
      r.pulled[r.At(step) + i] = Dot(&r.value[r.At(i)], &r.gaps[r.At(step)], n);
    FindSlope(r, step);
    if (curvature != nullptr) {
      const double* dynamics = r.Dynamics(step, 0);
      Multiply({r.value.data(), n, n, r.stride}, dynamics, r.stride, size, r.product.data(),
               r.stride);
      Multiply({dynamics, size, n, 1, r.stride}, r.product.data(), r.stride, size, r.total.data(),
               r.stride);
      (*curvature)(step, r.total.data());
      FactorControls(r, step, reach);
      FindGains(r, step);
      MultiplyAdd({&r.total[r.At(n)], n, r.controls, 1, r.stride}, r.Gains(step, 0), r.total.data(),
                  r.stride, n, r.value.data());
      // An unstable plant would blow up what rounding leaves unsymmetric.
      for (int i = 1; i < n; ++i) {
        for (int j = 0; j < i; ++j) r.value[r.At(j) + i] = r.value[r.At(i) + j];
      }
    }
    FindFeedforward(r, step);
  }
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
