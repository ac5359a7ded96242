#include "core/sampling/sampler.h"

#include <gmock/gmock.h>

#include <cmath>
#include <vector>

#include "core/sampling/lcd_cache.h"
#include "core/sampling/time_correlation.h"
#include "tests/core/sampling/simd_targets.h"
#include "tests/support/allocation_guard.h"
#include "tests/support/status.h"

namespace trmpc {
namespace {

struct SamplerRig {
  SamplerRig(const std::string& name, const SamplerShape& shape)
      : shape(shape),
        stride(RoundUp(shape.samples, kMaxLanes) + kMaxLanes),
        correlation(std::make_shared<TimeCorrelation>(shape.horizon, 1)),
        noise(static_cast<size_t>(stride) * shape.dimension(), kUntouched),
        norms(shape.samples + 1, kUntouched) {
    static LcdCache cache("");
    sampler = testing::Must(MakeSampler(name, shape, correlation, cache));
  }

  void Draw(uint64_t key) {
    sampler->Reseed(key);
    for (int first = 0; first < shape.samples; first += 128) {
      sampler->Draw(first, std::min(128, shape.samples - first), &noise[first], stride,
                    &norms[first]);
    }
  }

  static constexpr double kUntouched = 1234;
  SamplerShape shape;
  int stride;
  std::shared_ptr<const TimeCorrelation> correlation;
  AlignedVector<double> noise;
  std::vector<double> norms;
  std::unique_ptr<Sampler> sampler;
};

class EverySampler : public ::testing::TestWithParam<std::string> {};

TEST_P(EverySampler, HasTheCorrelationsMoments) {
  SamplerRig rig(GetParam(), {200, 2, 5});
  constexpr int kTotal = 1000 * 200;
  std::vector<double> means(10), products(100);
  for (int key = 0; key < 1000; ++key) {
    rig.Draw(key);
    for (int n = 0; n < 200; ++n) {
      const auto at = [&](int row) { return rig.noise[row * rig.stride + n]; };
      for (int i = 0; i < 10; ++i) means[i] += at(i) / kTotal;
      for (int i = 0; i < 100; ++i) products[i] += at(i / 10) * at(i % 10) / kTotal;
    }
  }
  for (int i = 0; i < 10; ++i) {
    EXPECT_NEAR(means[i], 0, 0.01);
    for (int j = 0; j <= i; ++j) {
      EXPECT_NEAR(products[i * 10 + j], i / 5 == j / 5 ? rig.correlation->at_lag(i - j) : 0, 0.015);
    }
  }
}

TEST_P(EverySampler, GivesDistinctSamplesWithTheirNormsAndStaysInBounds) {
  testing::ForEachSimdTarget([] {
    for (const SamplerShape& shape : {SamplerShape{1, 1, 1},
                                      {7, 1, 1},
                                      {1, 2, 9},
                                      {20, 1, 30},
                                      {100, 1, 30},
                                      {147, 3, 7},
                                      {41, 1, 260}}) {
      SamplerRig rig(GetParam(), shape);
      rig.Draw(5);
      for (int n = 0; n < shape.samples; ++n) {
        double norm = 0;
        for (int row = 0; row < shape.dimension(); row += shape.horizon) {
          norm += rig.correlation->SquaredNorm(&rig.noise[row * rig.stride + n], rig.stride);
        }
        ASSERT_NEAR(rig.norms[n], norm, 1e-9);
        for (int other = 0; other < n; ++other) ASSERT_NE(rig.noise[n], rig.noise[other]);
      }
      EXPECT_EQ(rig.norms.back(), SamplerRig::kUntouched);
      for (int i = 0; i < rig.noise.size(); ++i) {
        ASSERT_TRUE(std::isfinite(rig.noise[i]));
        if (i % rig.stride >= rig.stride - kMaxLanes)
          ASSERT_EQ(rig.noise[i], SamplerRig::kUntouched);
      }
      EXPECT_LE(rig.sampler->memory_bytes(), SamplerMemoryBound(GetParam(), shape));
    }
  });
}

TEST_P(EverySampler, DependsOnTheKeyAloneAndAllocatesNothing) {
  SamplerRig fresh(GetParam(), {147, 3, 7});
  SamplerRig used(GetParam(), {147, 3, 7});
  fresh.Draw(1);
  used.Draw(2);
  EXPECT_NE(used.noise, fresh.noise);
  const testing::AllocationGuard guard;
  used.Draw(1);
  EXPECT_EQ(guard.count(), 0);
  EXPECT_EQ(used.noise, fresh.noise);
}

INSTANTIATE_TEST_SUITE_P(, EverySampler,
                         ::testing::ValuesIn(SamplerNames().begin(), SamplerNames().end()),
                         [](const auto& info) { return info.param; });

TEST(Sampler, LcdHoldsLittleMemory) {
  EXPECT_LT(SamplerRig("lcd", {100, 1, 30}).sampler->memory_bytes(), 16 << 10);
}

TEST(Sampler, ExplainsWhatItRefuses) {
  LcdCache cache("");
  const auto correlation = std::make_shared<const TimeCorrelation>(4, 1);
  using testing::FailsWith;
  EXPECT_THAT(MakeSampler("sobel", {8, 1, 4}, correlation, cache),
              FailsWith("did you mean 'sobol'"));
  EXPECT_THAT(MakeSampler("lcd", {0, 1, 4}, correlation, cache), FailsWith("at least 1 sample"));
  EXPECT_THAT(MakeSampler("lcd", {8, 1, 5}, correlation, cache), FailsWith("horizon of 5"));
  EXPECT_THAT(MakeSampler("lcd", {8, 1025, 4}, correlation, cache), FailsWith("4096 dimensions"));
  EXPECT_THAT(MakeSampler("lcd", {1 << 20, 1024, 4}, correlation, cache), FailsWith("1 GiB"));
}

}  // namespace
}  // namespace trmpc
