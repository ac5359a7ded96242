#include "core/search/dual.h"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>
#include <vector>

#include "tests/core/sampling/simd_targets.h"
#include "tests/support/allocation_guard.h"

namespace trmpc {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::Pointwise;

constexpr double kEndless = std::numeric_limits<double>::infinity();
constexpr double kNotANumber = std::numeric_limits<double>::quiet_NaN();

struct DualCase {
  std::vector<double> costs = {3.1, 0.4, 2.2, 5.0, 1.3, 0.9, 4.4, 2.8};
  std::vector<double> logs = {-3.9, -1.9, -2.6, -2.3, -4.6, -2.0, -3.3, -2.9};
  std::vector<double> weights;

  DualSolution Solve(double epsilon, double min_entropy) {
    weights.assign(costs.size(), kNotANumber);
    return DualSolver(costs.size()).Solve(costs, logs, {epsilon, min_entropy}, weights);
  }
  double Mean(const std::vector<double>& values) const {
    long double sum = 0;
    for (size_t i = 0; i < costs.size(); ++i) sum += weights[i] > 0 ? weights[i] * values[i] : 0;
    return sum;
  }
};

DualCase RandomDualCase(std::mt19937_64& random, int size, int kind) {
  std::normal_distribution<double> normal;
  const double spreads[] = {1, 10, 0.1, 0.01, 100, 1000, 1e-14, 0};  // A simplex has the last two.
  const double spread = spreads[random() % 8];
  const double coupling = normal(random) * (random() % 3);
  DualCase problem{{}, {}};
  for (int i = 0; i < size; ++i) {
    const double z = normal(random);
    const double costs[] = {z, std::exp(4 * z), std::round(z), z > 0.5 ? 1e6 + z : z,
                            z > 0 ? z : 0};
    problem.costs.push_back(i > 0 && random() % 16 == 0 ? kEndless : costs[kind]);
    problem.logs.push_back(-40 + spread * (normal(random) + coupling * z));
  }
  return problem;
}

// The weights must be density^-power, with power 1 unless the KL bound holds it lower.
void ExpectGreatestEntropy(const DualCase& problem, bool held_back) {
  const auto& [costs, logs, weights] = problem;
  const size_t top = std::ranges::max_element(weights) - weights.begin();
  size_t far = top;
  for (size_t i = 0; i < costs.size(); ++i) {
    if (weights[i] > 0 && logs[i] > logs[far]) far = i;
  }
  const double power =
      held_back ? std::log(weights[top] / weights[far]) / (logs[far] - logs[top]) : 1;
  ASSERT_LE(power, 1 + 1e-9);
  for (size_t i = 0; i < costs.size(); ++i) {
    if (costs[i] == kEndless) continue;
    ASSERT_NEAR(weights[i], weights[top] * std::exp(-power * (logs[i] - logs[top])), 1e-9);
  }
}

// The problem is convex, so the Karush-Kuhn-Tucker conditions prove the optimum.
void ExpectOptimal(const DualCase& problem, const DualSolution& found, const TrustRegion& region) {
  const double count = std::ranges::count_if(problem.costs, [](double c) { return c < kEndless; });
  double total = 0, kl = 0;
  for (const double weight : problem.weights) {
    ASSERT_GE(weight, 0);
    total += weight;
    if (weight > 0) kl += weight * std::log(count * weight);
  }
  const double entropy = -kl - problem.Mean(problem.logs);
  ASSERT_NEAR(total, 1, 1e-11);
  ASSERT_NEAR(found.kl, kl, 1e-9);
  ASSERT_NEAR(found.entropy, entropy, 1e-9);
  ASSERT_LE(kl, region.epsilon + 1e-9);
  if (found.eta > 0) ASSERT_NEAR(kl, region.epsilon, 1e-8);
  if (found.entropy_out_of_reach) {
    ASSERT_LT(entropy, region.min_entropy + 1e-9);
    return ExpectGreatestEntropy(problem, found.eta > 0);
  }
  ASSERT_GE(entropy, region.min_entropy - 1e-8);
  ASSERT_GE(std::min(found.eta, found.alpha), 0);
  if (found.alpha > 0) ASSERT_NEAR(entropy, region.min_entropy, 1e-8);
  const double temperature = found.eta + found.alpha;
  const size_t top = std::ranges::max_element(problem.weights) - problem.weights.begin();
  const double least = std::ranges::min(problem.costs);
  for (size_t i = 0; i < problem.costs.size(); ++i) {
    if (temperature == 0) {
      if (problem.costs[i] > least) ASSERT_EQ(problem.weights[i], 0);
      continue;
    }
    const double excess =
        problem.costs[i] - problem.costs[top] + found.alpha * (problem.logs[i] - problem.logs[top]);
    ASSERT_NEAR(problem.weights[i], problem.weights[top] * std::exp(-excess / temperature), 1e-9);
  }
}

TEST(Dual, GivesTheKnownAnswers) {
  struct Row {
    double epsilon, min_entropy, eta, alpha, kl, entropy, cost;
  };
  testing::ForEachSimdTarget([] {
    DualCase problem;
    for (const Row& row : {Row{0.5, 1.0, 1.148818, 0, 0.5, 2.100992, 1.125297},
                           Row{0.5, -kEndless, 1.148818, 0, 0.5, 2.100992, 1.125297},
                           Row{0.3, 3.0, 0.994375, 0.833132, 0.3, 3.0, 1.636392},
                           Row{2, 2.5, 0, 0.477822, 1.070536, 2.5, 1.049745},
                           Row{3, -kEndless, 0, 0, 2.079442, -0.179442, 0.4},
                           Row{0.2, 4.0, kEndless, kEndless, 0.2, 3.321214, 2.467117}}) {
      const DualSolution found = problem.Solve(row.epsilon, row.min_entropy);
      EXPECT_THAT(found.eta, DoubleNear(row.eta, 1e-6));
      EXPECT_THAT(found.alpha, DoubleNear(row.alpha, 1e-6));
      EXPECT_NEAR(found.kl, row.kl, 1e-6);
      EXPECT_NEAR(found.entropy, row.entropy, 1e-6);
      EXPECT_NEAR(problem.Mean(problem.costs), row.cost, 1e-6);
      EXPECT_EQ(found.entropy_out_of_reach, row.alpha == kEndless);
    }
  });
}

TEST(Dual, MeetsTheOptimalityConditionsOnRandomProblems) {
  std::mt19937_64 random(1);
  testing::ForEachSimdTarget([&] {
    for (int trial = 0; trial < 10000 && !HasFailure(); ++trial) {
      SCOPED_TRACE(trial);
      DualCase problem = RandomDualCase(random, 1 + random() % (trial % 2 ? 12 : 200), trial % 5);
      const double epsilon = std::exp(std::uniform_real_distribution(-6.0, 2.0)(random));
      const DualSolution cheapest = problem.Solve(epsilon, -kEndless);
      ExpectOptimal(problem, cheapest, {epsilon, -kEndless});
      const DualSolution widest = problem.Solve(epsilon, 1e6);
      ExpectOptimal(problem, widest, {epsilon, 1e6});
      ASSERT_GE(widest.entropy, cheapest.entropy - 1e-9);
      if (widest.entropy < cheapest.entropy + 1e-6) continue;
      for (const double fraction : {-0.1, 1e-4, 0.1, 0.5, 0.9, 0.9999, 1.1}) {
        const double bound = std::lerp(cheapest.entropy, widest.entropy, fraction);
        const DualSolution found = problem.Solve(epsilon, bound);
        ASSERT_EQ(found.entropy_out_of_reach, fraction > 1);
        ExpectOptimal(problem, found, {epsilon, bound});
      }
    }
  });
}

TEST(Dual, IgnoresTheCostsOffsetAndScale) {
  std::mt19937_64 random(2);
  for (int trial = 0; trial < 200; ++trial) {
    DualCase problem = RandomDualCase(random, 103, 0);
    // On this grid the offset below rounds nothing.
    for (double& cost : problem.costs) cost = std::round(cost * 0x1p24) * 0x1p-24;
    const double bound = std::lerp(problem.Solve(2, -kEndless).entropy,
                                   problem.Solve(2, 1e6).entropy, trial % 2 - 0.5);
    problem.Solve(2, bound);
    for (const auto& [scale, offset] :
         {std::pair(1e-6, 0.0), {1e6, 0}, {1, 1e6}, {1e-300, 0}, {3e307, 0}}) {
      DualCase moved = problem;
      for (double& cost : moved.costs) cost = cost * scale + offset;
      moved.Solve(2, bound);
      ASSERT_THAT(moved.weights, Pointwise(DoubleNear(1e-12), problem.weights)) << scale;
    }
  }
}

TEST(Dual, LeavesOutCostsThatAreNotFinite) {
  testing::ForEachSimdTarget([] {
    DualCase problem;
    problem.costs.insert(problem.costs.end(), {kNotANumber, kEndless, -kEndless});
    problem.logs.insert(problem.logs.end(), {-1e9, kNotANumber, 5});
    EXPECT_NEAR(problem.Solve(0.3, 3).alpha, 0.833132, 1e-6);
    EXPECT_THAT(std::span(problem.weights).last(3), ElementsAre(0, 0, 0));
  });
}

TEST(Dual, ResolvesSmallCostsBesideHugeOnes) {
  testing::ForEachSimdTarget([] {
    DualCase problem;
    problem.costs.insert(problem.costs.end(), {1e300, 1e308, 1e150, 1e20, 1e300, 1e9, 1e60, 1e300});
    problem.logs.resize(16, -3);
    // Dropping half of the samples takes log 2 of the divergence.
    EXPECT_NEAR(problem.Solve(0.5 + std::log(2), -kEndless).eta, 1.148818, 1e-6);
    EXPECT_NEAR(problem.Mean(problem.costs), 1.125297, 1e-6);

    DualCase extreme{{-1e308, 1e308, 0}, {0, 0, 0}};
    DualCase plain{{-1, 1, 0}, {0, 0, 0}};
    EXPECT_NEAR(extreme.Solve(0.5, -kEndless).kl, plain.Solve(0.5, -kEndless).kl, 1e-13);
    EXPECT_THAT(extreme.weights, Pointwise(DoubleNear(1e-13), plain.weights));
  });
}

TEST(Dual, TakesExtremeBounds) {
  DualCase problem;
  for (const double epsilon : {1e15, kEndless}) {
    EXPECT_NEAR(problem.Solve(epsilon, 2.5).alpha, 0.477822, 1e-6);
  }
  for (const double epsilon : {1e-300, 1e-12}) {
    for (const double bound : {-kEndless, 1e300}) {
      problem.Solve(epsilon, bound);
      EXPECT_THAT(problem.weights, ::testing::Each(DoubleNear(0.125, 1e-6)));
    }
  }
  const double greatest = problem.Solve(0.2, 4).entropy;
  problem.Solve(0.2, greatest);
  EXPECT_NEAR(problem.Mean(problem.costs), 2.467117, 1e-5);
}

TEST(Dual, SharesWeightAmongTies) {
  DualCase problem{{7, 9, 7, 8}, {0, 0, 0, 0}};
  EXPECT_EQ(problem.Solve(1, -kEndless).eta, 0);
  EXPECT_THAT(problem.weights, ElementsAre(0.5, 0, 0.5, 0));
}

TEST(Dual, SolvesAMillionSamples) {
  std::mt19937_64 random(3);
  DualCase problem = RandomDualCase(random, 1000000, 0);
  const double bound =
      std::midpoint(problem.Solve(2, -kEndless).entropy, problem.Solve(2, 1e6).entropy);
  ExpectOptimal(problem, problem.Solve(2, bound), {2, bound});
}

TEST(Dual, AllocatesNothingAndKeepsNoState) {
  DualCase problem;
  problem.Solve(0.3, 3);
  DualSolver solver(64);
  std::vector<double> weights(8), many(64, 1.0), unused(64);
  const testing::AllocationGuard guard;
  solver.Solve(many, many, {1, 9}, unused);
  solver.Solve(problem.costs, problem.logs, {0.3, 3}, weights);
  BoltzmannWeights(many, 1, unused);
  EXPECT_EQ(guard.count(), 0);
  EXPECT_EQ(weights, problem.weights);
}

TEST(BoltzmannWeights, FallFromTheLeastFiniteCost) {
  testing::ForEachSimdTarget([] {
    const std::vector<double> costs = {5, kNotANumber, 3, -kEndless, 4, 1e308, kEndless, 1500, 9};
    std::vector<double> weights(10, -1);
    const double sum = BoltzmannWeights(costs, 2, std::span(weights).first(9));
    const std::vector<double> expected = {std::exp(-1), 0, 1, 0, std::exp(-0.5), 0, 0, 0,
                                          std::exp(-3), -1};
    EXPECT_THAT(weights, Pointwise(::testing::DoubleEq(), expected));
    EXPECT_DOUBLE_EQ(sum, 1 + expected[0] + expected[4] + expected[8]);
  });
}

}  // namespace
}  // namespace trmpc
