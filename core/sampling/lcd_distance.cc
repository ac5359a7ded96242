#include "core/sampling/lcd_distance.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "core/base/multiply.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/sampling/lcd_distance.cc"
#include <hwy/foreach_target.h>
// After foreach_target.h, which includes this file again for each target.
#include "core/base/simd.h"

HWY_BEFORE_NAMESPACE();
namespace trmpc::HWY_NAMESPACE {
namespace {

constexpr int kPanel = LcdDistance::kPanel;

// Two points whose squared distance is t add t/8 (log z + kValueSeries(z)), with z = kPairScale t.
// Its slope is Ei(-z)/8, and Ei(-z) = log z + kSlopeSeries(z).
constexpr double kValueSeries[] = {
    1.0 / 30240, -1.0 / 3600, 1.0 / 480, -1.0 / 72, 1.0 / 12, -1.0 / 2, std::numbers::egamma - 1};
constexpr double kSlopeSeries[] = {1.0 / 4320, -1.0 / 600,          1.0 / 96, -1.0 / 18, 1.0 / 4,
                                   -1,         std::numbers::egamma};

// Replaces the inner products of all points with a panel of them by Ei(-z). Gives the sums of
// each column's values and slopes.
void Repel(const double* norms, int count, int first, double* pairs, double* values,
           double* slopes) {
  std::fill_n(values, kPanel, 0.0);
  std::fill_n(slopes, kPanel, 0.0);
  for (int i = 0; i < count; ++i) {
    for (int j = 0; j < kPanel; j += kLanes) {
      double* place = pairs + i * kPanel + j;
      const Doubles both = hn::Add(Splat(norms[i]), hn::Load(kDoubles, norms + first + j));
      const Doubles t = hn::NegMulAdd(Splat(2), hn::Load(kDoubles, place), both);
      const Doubles z = hn::Max(hn::Mul(t, Splat(LcdDistance::kPairScale)), Splat(1e-30));
      const Doubles log = hn::Log(kDoubles, z);
      const Doubles value = hn::Add(log, Polynomial(z, kValueSeries));
      const Doubles slope = hn::Add(log, Polynomial(z, kSlopeSeries));
      hn::Store(slope, kDoubles, place);
      hn::Store(hn::MulAdd(t, value, hn::Load(kDoubles, values + j)), kDoubles, values + j);
      hn::Store(hn::Add(slope, hn::Load(kDoubles, slopes + j)), kDoubles, slopes + j);
    }
  }
}

}  // namespace
}  // namespace trmpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace trmpc {

HWY_EXPORT(Repel);

// Each of the distance's three terms is near half the widest kernel's square, which cancels. It is
// left out of all of them.
LcdDistance::LcdDistance(int dimension) : dimension_(dimension) {
  // Gauss-Legendre with eight nodes, on panels that double in width.
  constexpr double kPlaces[] = {0.1834346424956498, 0.5255324099163290, 0.7966664774136267,
                                0.9602898564975363};
  constexpr double kWeights[] = {0.3626837833783620, 0.3137066458778873, 0.2223810344533745,
                                 0.1012285362903763};
  for (double low = 0; low < kWidestKernel;) {
    const double high = std::clamp(2 * low, 0.125, kWidestKernel);
    const double half = (high - low) / 2;
    for (int i = 0; i < 8; ++i) {
      const double b = low + half + (i < 4 ? -half : half) * kPlaces[i % 4];
      const double weight = half * kWeights[i % 4] * b;
      constant_ += weight * std::expm1(-0.5 * dimension * std::log1p(1 / (b * b)));
      nodes_.push_back({weight, -0.5 * dimension * std::log1p(0.5 / (b * b)), 1 / (2 + 4 * b * b)});
    }
    low = high;
  }
}

LcdDistance::Term LcdDistance::Attraction(double squared_norm) const {
  Term term{0, 0};
  for (const Node& node : nodes_) {
    const double excess = std::expm1(node.log_height - node.decay * squared_norm);
    term.value -= 2 * node.weight * excess;
    term.slope += 2 * node.weight * node.decay * (1 + excess);
  }
  return term;
}

double LcdDistance::Evaluate(std::span<const double> points, int rank, std::span<double> gradient) {
  const int count = points.size() / rank;
  norms_.assign(RoundUp(count, kPanel), 0);
  panel_.assign(static_cast<size_t>(rank) * kPanel, 0);
  pulls_.resize(panel_.size());
  pairs_.resize(static_cast<size_t>(count) * kPanel);
  for (int i = 0; i < count; ++i) {
    const auto point = points.subspan(static_cast<size_t>(i) * rank, rank);
    norms_[i] = std::inner_product(point.begin(), point.end(), point.begin(), 0.0);
  }

  double sum = 0;
  const double share = 1.0 / count;
  alignas(kAlignment) double values[kPanel];
  alignas(kAlignment) double slopes[kPanel];
  for (int first = 0; first < count; first += kPanel) {
    const int width = std::min(kPanel, count - first);
    const size_t offset = static_cast<size_t>(first) * rank;
    for (int j = 0; j < width; ++j) {
      for (int k = 0; k < rank; ++k) panel_[k * kPanel + j] = points[offset + j * rank + k];
    }
    Multiply({points.data(), count, rank, rank}, panel_.data(), kPanel, kPanel, pairs_.data(),
             kPanel);
    HWY_DYNAMIC_DISPATCH(Repel)(norms_.data(), count, first, pairs_.data(), values, slopes);
    Multiply({points.data(), rank, count, 1, rank}, pairs_.data(), kPanel, kPanel, pulls_.data(),
             kPanel);
    for (int j = 0; j < width; ++j) {
      const Term own = Attraction(norms_[first + j]);
      sum += constant_ + own.value + values[j] * share / 8;
      for (int k = 0; k < rank; ++k) {
        const double x = panel_[k * kPanel + j];
        const double push = slopes[j] * x - pulls_[k * kPanel + j];
        gradient[offset + j * rank + k] = share * (2 * own.slope * x + share / 2 * push);
      }
    }
  }
  return sum * share;
}

double LcdDistance::BestSimplexRadiusSquared(int count) const {
  double low = 0;
  double high = 2.0 * dimension_;
  for (int step = 0; step < 60; ++step) {
    const double middle = (low + high) / 2;
    const double squared_edge = 2 * middle * count / (count - 1);
    const double slope = Attraction(middle).slope + std::expint(-kPairScale * squared_edge) / 4;
    (slope < 0 ? low : high) = middle;
  }
  return low;
}

}  // namespace trmpc
#endif
