#include "core/search/dual.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>

#include "core/base/simd_boltzmann.h"

// The search runs over rate = 1 / (eta + alpha) and tilt = alpha / (eta + alpha), in [0, 1]. The
// weights are exp(-rate x - tilt l), for costs x and log densities l as levels above their least.
namespace trmpc {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr int kMaxSteps = 100;
constexpr int kMaxJointSteps = 16;
// After a step this short, the error that remains is near rounding.
constexpr double kLastHalleyStep = 1e-5;

// What counts is how far the step moves the exponents, whose factor has this variance.
bool IsLastNewtonStep(double step, double variance) { return step * step * variance < 1e-15; }

struct Point {
  double rate;
  double tilt;
  bool saturated;  // The rate stands for infinity: only the least costs have weight.
  BoltzmannMoments moments;
};

// A rate that leaves weight on level 0 alone.
double SaturatingRate(const Levels& x, double tilt_range) {
  return x.ties == x.count ? 1 : 2 * (kWeightCutoff + tilt_range) / x.gap;
}

// Exact for evenly spread levels. It looks only at the lowest ones, so outliers do not mislead it.
double GuessRate(const Levels& x, double epsilon) {
  const double share = std::exp(-epsilon);
  const double effective = std::max(x.count * share, x.ties);
  double count = x.count;
  double mean = x.mean;
  for (int round = 0; round < 12 && count > 4 * effective; ++round) {
    const LevelTally lower = TallyUpTo(x, mean);
    if (lower.sum == 0) break;
    count = lower.count;
    mean = lower.sum / count;
  }
  return 1.36 * count / (effective * mean) * std::sqrt(1 - share * share);
}

class DualSearch {
 public:
  DualSearch(const Levels& costs, const Levels& densities, const TrustRegion& region,
             double* scratch)
      : costs_(costs),
        densities_(densities),
        log_count_(std::log(costs.count)),
        epsilon_(std::min(region.epsilon, log_count_ + 1)),
        min_entropy_(region.min_entropy + densities.least),
        scratch_(scratch) {}

  // Each of these three leaves its point's weights in the scratch memory.

  Point LeastCost() const {
    const double highest = SaturatingRate(costs_, 0);
    const double most_kl = costs_.ties == 1 ? log_count_ : std::log(costs_.count / costs_.ties);
    if (most_kl <= epsilon_) return Evaluate(costs_, highest, 0, true);
    return SolveRate(costs_, 0, GuessRate(costs_, epsilon_), highest);
  }

  // The densities take the place of the costs, so this point's rate is a tilt.
  Point GreatestEntropy() const {
    const Point free = Evaluate(densities_, 1, 0, false);
    const double kl = Kl(free);
    if (kl <= epsilon_) return free;
    return SolveRate(densities_, 0, std::sqrt(epsilon_ / kl), 1);
  }

  // For an entropy bound that lies `fraction` of the way from LeastCost's to GreatestEntropy's.
  Point BothBounds(const Point& cheapest, const Point& widest, double fraction) const {
    if (costs_.ties == costs_.count) return Bracketed(1, widest.rate);
    // Costs and densities that are normal and independent put the solution on an ellipse.
    const double rate = std::min(cheapest.rate, 2 * GuessRate(costs_, std::min(epsilon_, 2.0))) *
                        std::sqrt(std::max(1 - fraction * fraction, 1e-12));
    const double tilt = std::max(fraction * widest.rate, 1e-12);
    const std::optional<Point> point = JointNewton(rate, tilt);
    return point ? *point : Bracketed(rate, tilt);
  }

  double Kl(const Point& point) const {
    const BoltzmannMoments& m = point.moments;
    return std::max(0.0, log_count_ - m.log_total - m.mean_y - point.tilt * m.mean_l);
  }

 private:
  Point Evaluate(const Levels& x, double rate, double tilt, bool saturated) const {
    return {rate, tilt, saturated,
            WeighLevels(x, rate, tilt > 0 ? &densities_ : nullptr, tilt, scratch_)};
  }

  // (1 - tilt) (KL - epsilon) + tilt (min_entropy - H). It rises with log rate, by variance_y.
  double Excess(const Point& point) const {
    const double pull = point.tilt > 0 ? point.tilt * (epsilon_ + min_entropy_) : 0;
    return log_count_ - point.moments.log_total - point.moments.mean_y - epsilon_ + pull;
  }

  // (min_entropy - H) - (KL - epsilon). Where Excess is 0, it is positive if the tilt is too small.
  double Imbalance(const Point& point) const {
    return point.moments.mean_l + min_entropy_ + epsilon_;
  }

  // The root of Excess below `high`, by steps in log rate that a bracket keeps safe.
  Point SolveRate(const Levels& x, double tilt, double rate, double high) const {
    double low = std::min(1e-9 / x.range, high);
    rate = std::clamp(rate, low, high);
    double last_step = kInfinity;
    for (int pass = 0; pass < kMaxSteps; ++pass) {
      const Point point = Evaluate(x, rate, tilt, false);
      const BoltzmannMoments& m = point.moments;
      const double excess = Excess(point);
      if (std::abs(excess) < 1e-15 * (1 + log_count_) || high < low * (1 + 1e-14)) return point;
      (excess < 0 ? low : high) = rate;
      double step = -excess / m.variance_y;
      bool last = IsLastNewtonStep(step, 1 + m.variance_y);
      if (tilt == 0) {  // Halley's correction.
        step /= std::clamp(1 + step * (1 - m.third_y / (2 * m.variance_y)), 0.5, 1e3);
        last = std::abs(step) < kLastHalleyStep;
      }
      const double next = rate * std::exp(std::clamp(step, -20.0, 20.0));
      if (last) return Evaluate(x, next, tilt, false);
      const bool slow = pass > 3 && std::abs(step) > 0.7 * last_step;
      const bool trusted = next > low && next < high && !slow;
      rate = trusted ? next : std::sqrt(low) * std::sqrt(high);
      last_step = trusted ? std::abs(step) : kInfinity;
    }
    return Evaluate(x, rate, tilt, false);
  }

  // Newton's method on both unknowns: quick, but it may fail to converge.
  std::optional<Point> JointNewton(double rate, double tilt) const {
    for (int pass = 0; pass < kMaxJointSteps; ++pass) {
      const Point point = Evaluate(costs_, rate, tilt, false);
      const BoltzmannMoments& m = point.moments;
      if (!(m.variance_y > 1e-12)) break;
      const double excess = Excess(point);
      const double imbalance = Imbalance(point);
      // Terms that vanish at the solution are left out, so that this is never negative.
      const double determinant = m.variance_l * m.variance_y - m.covariance * m.covariance;
      if (!(determinant > 0)) break;
      const double wanted = (imbalance * m.variance_y + m.covariance * excess) / determinant;
      const double turn = std::clamp(tilt + wanted, tilt / 4, std::min(1.0, 4 * tilt + 0.1)) - tilt;
      const double step = -(excess + (m.covariance + imbalance / 2) * turn) / m.variance_y;
      rate *= std::exp(std::clamp(step, -1.5, 1.5));
      const bool settled = IsLastNewtonStep(turn, m.variance_l) &&
                           (tilt + wanted >= 1 || std::abs(wanted) <= 2 * std::abs(turn) + 1e-15);
      tilt = std::min(1.0, tilt + turn);
      if (settled && IsLastNewtonStep(step, 1 + m.variance_y)) {
        return Evaluate(costs_, rate, tilt, false);
      }
    }
    return std::nullopt;
  }

  // Always converges: at each tilt the blend of the bounds fixes the rate, and the sign of
  // Imbalance there tells on which side the solution lies.
  Point Bracketed(double rate, double tilt) const {
    const auto solve = [&](double at) {
      const double highest = SaturatingRate(costs_, at * densities_.range);
      const Point limit = Evaluate(costs_, highest, at, true);
      if (costs_.ties == costs_.count || Excess(limit) <= 0) return limit;
      const Point point = SolveRate(costs_, at, rate, highest);
      rate = point.rate;
      return point;
    };
    if (const Point point = solve(1); Imbalance(point) >= 0) return point;
    double low = 0;
    double high = 1;
    double last_turn = kInfinity;
    for (int pass = 0; pass < kMaxSteps; ++pass) {
      const Point point = solve(tilt);
      const BoltzmannMoments& m = point.moments;
      const double imbalance = Imbalance(point);
      if (std::abs(imbalance) < 1e-14 * (1 + m.mean_l) || high - low < 1e-15 * high) return point;
      (imbalance > 0 ? low : high) = tilt;
      const double coupling =
          point.saturated ? 0 : m.covariance * (imbalance + m.covariance) / m.variance_y;
      const double turn = imbalance / (m.variance_l - coupling);
      const bool trusted =
          tilt + turn > low && tilt + turn < high && std::abs(turn) < last_turn / 2;
      tilt = trusted ? tilt + turn : (low + high) / 2;
      last_turn = trusted ? std::abs(turn) : kInfinity;
    }
    return solve(tilt);
  }

  const Levels& costs_;
  const Levels& densities_;
  double log_count_;
  double epsilon_;      // KL cannot pass log_count_, and a far greater bound would drown the sums.
  double min_entropy_;  // For densities as levels.
  double* scratch_;
};

}  // namespace

DualSolver::DualSolver(int max_samples)
    : costs_(RoundUp(max_samples, kMaxLanes)), densities_(costs_.size()), weights_(costs_.size()) {}

DualSolution DualSolver::Solve(std::span<const double> costs, std::span<const double> log_densities,
                               const TrustRegion& region, std::span<double> weights) {
  const Levels x = MakeLevels(costs, costs, true, costs_.data());
  const Levels l = MakeLevels(log_densities, costs, false, densities_.data());
  const DualSearch search(x, l, region, weights_.data());
  const auto publish = [&](const Point& point) {
    const double mean_level = NormalizeWeights(weights_.data(), point.moments.total, l, weights);
    const double temperature = point.saturated ? 0 : 1 / point.rate;
    const double kl = search.Kl(point);
    return DualSolution{temperature * (1 - point.tilt) / x.scale,
                        temperature * point.tilt / x.scale, kl, -kl - mean_level - l.least, false};
  };

  // Either end of the range of entropies can settle the matter, so the likelier one goes first.
  std::optional<Point> widest;
  double greatest_entropy = kInfinity;
  const auto in_reach = [&] {
    if (!widest) {
      widest = search.GreatestEntropy();
      greatest_entropy = -search.Kl(*widest) - widest->moments.mean_y / widest->rate - l.least;
    }
    return greatest_entropy >= region.min_entropy;
  };
  if (region.min_entropy <= -l.least - l.mean || in_reach()) {
    const Point cheapest = search.LeastCost();
    const DualSolution solution = publish(cheapest);
    if (!(solution.entropy < region.min_entropy)) return solution;
    if (in_reach()) {
      const double fraction =
          (region.min_entropy - solution.entropy) / (greatest_entropy - solution.entropy);
      return publish(search.BothBounds(cheapest, *widest, fraction));
    }
  }
  DualSolution solution = publish(*widest);
  solution.eta = widest->rate < 1 ? kInfinity : 0;
  solution.alpha = kInfinity;
  solution.entropy_out_of_reach = true;
  return solution;
}

double BoltzmannWeights(std::span<const double> costs, double temperature,
                        std::span<double> weights) {
  return WeighValues(costs, temperature, weights);
}

}  // namespace trmpc
