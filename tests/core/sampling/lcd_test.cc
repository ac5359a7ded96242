#include <gtest/gtest.h>

#include <cmath>
#include <random>
#include <set>
#include <vector>

#include "core/sampling/lcd_cache.h"
#include "core/sampling/lcd_distance.h"
#include "core/sampling/lcd_fit.h"
#include "tests/core/sampling/simd_targets.h"
#include "tests/support/status.h"

namespace trmpc {
namespace {

double DistanceOf(const std::vector<double>& points, int rank, int dimension) {
  std::vector<double> gradient(points.size());
  return LcdDistance(dimension).Evaluate(points, rank, gradient);
}

// The definition term by term, with Simpson's rule and no series.
double PlainDistance(const std::vector<double>& points, int dimension) {
  const int count = points.size() / dimension;
  long double sum = 0;
  for (int i = 0; i < count; ++i) {
    double norm = 0;
    for (int k = 0; k < dimension; ++k) norm += std::pow(points[i * dimension + k], 2);
    for (int step = 1; step <= 10000; ++step) {
      const double b = step * 0.01;
      const double s = 2 * b * b;
      const double own = std::pow(s / (2 + s), dimension / 2.0);
      const double cross = std::pow(s / (1 + s), dimension / 2.0) * std::exp(-norm / (2 + 2 * s));
      sum += (step == 10000 ? 1 : 2 + step % 2 * 2) * 0.01 / 3 * b * (own - 2 * cross);
    }
    for (int j = 0; j < count; ++j) {
      double t = 0;
      for (int k = 0; k < dimension; ++k) {
        t += std::pow(points[i * dimension + k] - points[j * dimension + k], 2);
      }
      sum +=
          (i == j ? 5000 : 5000 * std::exp(-t / 40000) + t / 8 * std::expint(-t / 40000)) / count;
    }
  }
  return sum / count;
}

TEST(LcdDistance, GivesTheKnownAnswer) {
  testing::ForEachSimdTarget([] {
    const std::vector<double> points = {1, 0, -0.5, 0.75, 0, -1.25};
    std::vector<double> gradient(6);
    EXPECT_NEAR(LcdDistance(2).Evaluate(points, 2, gradient), 0.183220932, 1e-9);
    EXPECT_NEAR(gradient[0], 0.19232623, 1e-8);
    EXPECT_NEAR(gradient[1], -0.25605906, 1e-8);
  });
}

TEST(LcdDistance, AgreesWithItsDefinitionAndWithFiniteDifferences) {
  std::mt19937_64 random(1);
  for (const int dimension : {3, 30, 700}) {
    std::vector<double> points(45 * dimension), gradient(points.size());
    for (double& x : points) x = std::normal_distribution<double>()(random);
    const double distance = LcdDistance(dimension).Evaluate(points, dimension, gradient);
    EXPECT_NEAR(distance, PlainDistance(points, dimension), 1e-7);
    for (const int i : {0, 44 * dimension + 1}) {
      points[i] += 1e-3;
      const double above = DistanceOf(points, dimension, dimension);
      points[i] -= 2e-3;
      EXPECT_NEAR(gradient[i], (above - DistanceOf(points, dimension, dimension)) / 2e-3, 1e-7);
      points[i] += 1e-3;
    }
  }
}

// The bounds are the distances of the sets from the library of the method's authors, given to six
// decimals.
TEST(LcdFit, IsNoFartherFromTheNormalThanTheReference) {
  testing::ForEachSimdTarget([] {
    for (const auto& [count, dimension, bound] : {std::tuple(25, 2, 0.001110),
                                                  {20, 30, 0.245634},
                                                  {40, 30, 0.089115},
                                                  {100, 30, 0.028188},
                                                  {300, 30, 0.011580}}) {
      const double distance =
          DistanceOf(FitLcd(count, dimension), LcdRank(count, dimension), dimension);
      EXPECT_LE(distance, bound + 5e-7) << count;
      EXPECT_GT(distance, 0);
    }
  });
}

TEST(LcdSet, IsCentredAndDistinctWithNearUnitVarianceAtEverySize) {
  LcdCache cache("");
  EXPECT_EQ(testing::Must(cache.Get(1, 4096))->squared_norms()[0], 0);
  for (const auto& [count, dimension] :
       {std::pair(50, 1), {100000, 1}, {6145, 2}, {33, 32}, {34, 32}, {100, 4096}, {2003, 1000}}) {
    SCOPED_TRACE(count);
    const auto set = testing::Must(cache.Get(count, dimension));
    std::vector<double> means(set->rank());
    std::set<double> projections;
    double variance = 0;
    for (int i = 0; i < count; ++i) {
      double projection = 0;
      for (int axis = 0; axis < set->rank(); ++axis) {
        means[axis] += set->at(i, axis) / count;
        projection += std::cos(axis) * set->at(i, axis);
      }
      projections.insert(projection);
      variance += set->squared_norms()[i] / count / dimension;
    }
    for (const double mean : means) ASSERT_NEAR(mean, 0, 1e-9);
    EXPECT_EQ(projections.size(), count);
    EXPECT_NEAR(variance, 1, 0.05);
  }
}

// Independent errors average out: k blocks have 1/k of one block's distance. Copies would keep it.
TEST(LcdSet, JoinedBlocksAreIndependent) {
  constexpr int kDimension = 400;
  const int block = MaxLcdFitCount(kDimension);
  const LcdSet set(2 * block, kDimension, [](int count) { return FitLcd(count, kDimension); });
  std::vector<double> points(set.count() * kDimension);
  for (int i = 0; i < points.size(); ++i) points[i] = set.at(i / kDimension, i % kDimension);
  const double joined = DistanceOf(points, kDimension, kDimension);
  points.resize(points.size() / 2);
  EXPECT_NEAR(joined / DistanceOf(points, kDimension, kDimension), 0.5, 0.02);
}

}  // namespace
}  // namespace trmpc
