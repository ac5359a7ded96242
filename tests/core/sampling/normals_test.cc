#include "core/sampling/normals.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <numbers>
#include <set>

#include "core/base/aligned.h"
#include "core/sampling/random_key.h"
#include "tests/core/sampling/simd_targets.h"

namespace trmpc {
namespace {

double NormalCdf(double x) { return std::erfc(-x / std::numbers::sqrt2) / 2; }

TEST(Normals, FollowTheNormalDistributionIndependently) {
  testing::ForEachSimdTarget([] {
    constexpr int kCount = 1 << 18;
    const double error = 1 / std::sqrt(kCount);
    AlignedVector<double> draws(kCount), other_key(kCount), other_stream(kCount);
    FillNormals(0, 0, 0, kCount, draws.data());
    FillNormals(1, 0, 0, kCount, other_key.data());
    FillNormals(0, 1, 0, kCount, other_stream.data());
    for (const auto& [partner, lag] :
         {std::pair(&draws, 1), {&draws, 16}, {&draws, 32}, {&other_key, 0}, {&other_stream, 0}}) {
      double product = 0, squares = 0;
      for (int i = 0; i < kCount; ++i) {
        const double term = draws[i] * (*partner)[(i + lag) % kCount];
        product += term / kCount;
        squares += term * term / kCount;
      }
      EXPECT_NEAR(product, 0, 4 * error);
      EXPECT_NEAR(squares, 1, 4 * std::sqrt(12) * error);
    }
    std::ranges::sort(draws);
    double gap = 0;
    for (int i = 0; i < kCount; ++i)
      gap = std::max(gap, std::abs(NormalCdf(draws[i]) - (i + 0.5) / kCount));
    EXPECT_LT(gap, 1.95 * error);  // Kolmogorov and Smirnov's bound at the 0.1 % level.
  });
}

TEST(Normals, InverseCdfUndoesTheCdf) {
  testing::ForEachSimdTarget([] {
    AlignedVector<double> values(1200);
    for (int i = 0; i < 1200; ++i) values[i] = NormalCdf(-7 + i * 0.01);
    InverseNormalCdf(values.data(), 1200);
    for (int i = 0; i < 1200; ++i) ASSERT_NEAR(values[i], -7 + i * 0.01, 1e-8);
    values.assign(8, 0);
    values[1] = 1;
    InverseNormalCdf(values.data(), 2);
    EXPECT_NEAR(values[0], -8.2, 0.1);
    EXPECT_EQ(values[1], -values[0]);
  });
}

TEST(MixKey, SeparatesNeighbouringSeedsAndCounters) {
  std::set<uint64_t> keys;
  for (int i = 0; i < 10000; ++i) keys.insert(MixKey(i / 100, i % 100));
  EXPECT_EQ(keys.size(), 10000);
}

}  // namespace
}  // namespace trmpc
