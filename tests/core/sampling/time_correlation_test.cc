#include "core/sampling/time_correlation.h"

#include <gtest/gtest.h>

#include <cmath>
#include <numbers>
#include <vector>

#include "tests/core/sampling/simd_targets.h"

namespace trmpc {
namespace {

double RowProduct(const MatrixView& matrix, int i, int j) {
  double sum = 0;
  for (int k = 0; k < matrix.columns; ++k) {
    sum += matrix.data[i * matrix.row_stride + k] * matrix.data[j * matrix.row_stride + k];
  }
  return sum;
}

TEST(TimeCorrelation, HasTheKnownFirstLag) {
  EXPECT_NEAR(TimeCorrelation(30, 1).at_lag(1), 0.632, 5e-4);
  EXPECT_NEAR(TimeCorrelation(30, 0).at_lag(1), 0, 1e-15);
}

TEST(TimeCorrelation, SpectrumFallsWithSlopeBeta) {
  for (const double beta : {0.5, 1.0, 2.0}) {
    const TimeCorrelation correlation(256, beta);
    // The last lag of the period is not kept. It adds a constant at even frequencies, which
    // cancels.
    const auto power = [&](int frequency) {
      double sum = 1;
      for (int t = 1; t < 256; ++t) {
        sum += 2 * correlation.at_lag(t) * std::cos(std::numbers::pi * frequency * t / 256);
      }
      return sum;
    };
    EXPECT_NEAR(std::log2((power(16) - power(32)) / (power(8) - power(16))), -beta, 1e-9);
  }
}

TEST(TimeCorrelation, BothFactorsGiveTheCorrelation) {
  for (const double beta : {0.0, 1.0, 8.0}) {
    const TimeCorrelation correlation(37, beta);
    for (const MatrixView& factor : {correlation.cholesky_factor(), correlation.eigen_factor()}) {
      for (int i = 0; i < 37; ++i) {
        for (int j = 0; j <= i; ++j) {
          ASSERT_NEAR(RowProduct(factor, i, j), correlation.at_lag(i - j), 1e-12);
        }
      }
    }
  }
}

TEST(TimeCorrelation, TwoStepsHaveAClosedForm) {
  const TimeCorrelation correlation(2, 1);  // Powers 1, 1, 1/2, 1 give a lag of 1/7.
  EXPECT_NEAR(correlation.log_determinant(), std::log(48.0 / 49), 1e-15);
  const double noise[] = {1, 99, 2};
  EXPECT_NEAR(correlation.SquaredNorm(noise, 2), (5 - 4.0 / 7) * 49 / 48, 1e-14);
}

TEST(TimeCorrelation, StaysPositiveDefiniteAtTheLimits) {
  for (const auto& [horizon, beta] : {std::pair(1, 0.0), {1, 8}, {30, 8}, {301, 5}, {1024, 8}}) {
    const TimeCorrelation correlation(horizon, beta);
    const MatrixView factor = correlation.cholesky_factor();
    EXPECT_TRUE(std::isfinite(correlation.log_determinant()));
    EXPECT_NEAR(RowProduct(factor, horizon - 1, horizon - 1), 1, 1e-12);
    std::vector<double> noise(horizon);  // The factor times a vector of ones.
    for (int i = 0; i < horizon * horizon; ++i) noise[i / horizon] += factor.data[i];
    testing::ForEachSimdTarget(
        [&] { EXPECT_NEAR(correlation.SquaredNorm(noise.data(), 1) / horizon, 1, 1e-6); });
  }
}

}  // namespace
}  // namespace trmpc
