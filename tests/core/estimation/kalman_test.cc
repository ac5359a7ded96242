#include <Eigen/Dense>
#include <random>

#include "tests/core/estimation/robots.h"

namespace trmpc::testing {
namespace {

// A cart in a wind that drifts. Only its position is measured.
constexpr char kWindyCart[] = R"(
dt 0.1
horizon 10
state x, v
control u in [-5, 5]
param wind = 0
next x = x + 0.1 * v
next v = 0.95 * v + 0.1 * (u + wind)
cost error = x^2 + 0.1 * v^2 + 0.1 * u^2
estimate wind in [-30, 30] drift 0.3
noise x = 0.05
noise v = inf
option samples = 13
)";

struct Comparison {
  double mean = 0, deviation = 0;  // The largest differences from Kalman's, in its deviations
  int covered = 0;                 // Ticks and places with the truth within two deviations
};

Comparison CompareWithKalman(int seed, int ticks) {
  std::mt19937_64 random(seed);
  std::normal_distribution<double> normal;
  const Eigen::Matrix3d step{{1, 0.1, 0}, {0, 0.95, 0.1}, {0, 0, 1}};
  const double drift = 0.3 * std::sqrt(0.1), noise = 0.05;
  Eigen::Vector3d truth(1, normal(random), 2 * normal(random)), mean;
  Eigen::Matrix3d covariance = Eigen::Vector3d(noise * noise, 1, 60.0 * 60 / 12).asDiagonal();
  const auto controller = Open(kWindyCart);
  Comparison comparison;
  for (int tick = 0; tick < ticks; ++tick) {
    const double measured = truth[0] + noise * normal(random);
    if (tick == 0) {
      mean = {measured, 0, 0};
    } else {
      const Eigen::Vector3d gain = covariance.col(0) / (covariance(0, 0) + noise * noise);
      mean += gain * (measured - mean[0]);
      covariance -= (gain * covariance.row(0)).eval();
    }
    const StepResult result = StepAt(*controller, {measured, 0});
    const Estimate& wind = Learnt(result, "wind");
    const Eigen::Vector3d values(result.filtered_state[0], result.filtered_state[1],
                                 wind.values[0]);
    const Eigen::Vector3d deviations(result.state_deviations[0], result.state_deviations[1],
                                     wind.deviations[0]);
    const Eigen::Array3d kalmans = covariance.diagonal().array().sqrt();
    comparison.mean =
        std::max(comparison.mean, ((values - mean).array().abs() / kalmans).maxCoeff());
    comparison.deviation =
        std::max(comparison.deviation, (deviations.array() / kalmans - 1).abs().maxCoeff());
    comparison.covered += ((values - truth).array().abs() <= 2 * deviations.array()).count();

    const Eigen::Vector3d pushed(0, 0.1 * result.control[0], 0);
    truth = step * truth + pushed + Eigen::Vector3d(0, 0, drift * normal(random));
    mean = step * mean + pushed;
    covariance = step * covariance * step.transpose();
    covariance(2, 2) += drift * drift;
  }
  return comparison;
}

// Chance sometimes looks like a change of the wind, and then a rival belief has its say.
TEST(Estimator, IsKalmansFilterOnALinearGaussianProblemAndCoversTheTruthAsItClaims) {
  constexpr int kRuns = 100, kTicks = 100;
  int exact = 0, covered = 0;
  for (int seed = 0; seed < kRuns; ++seed) {
    const Comparison comparison = CompareWithKalman(seed, kTicks);
    exact += comparison.mean < 1e-6 && comparison.deviation < 1e-6;
    covered += comparison.covered;
  }
  RecordProperty("exact", exact);
  RecordProperty("covered", covered);
  EXPECT_GE(exact, 95);
  EXPECT_NEAR(covered / (3.0 * kRuns * kTicks), 0.9545, 0.01);
}

}  // namespace
}  // namespace trmpc::testing
