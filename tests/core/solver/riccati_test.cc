#include "core/refinement/riccati.h"

#include <gtest/gtest.h>

#include <Eigen/Dense>
#include <random>

#include "tests/core/sampling/simd_targets.h"

namespace trmpc::testing {
namespace {

// Solves a random problem by the recursion, and as one dense system in all its controls.
void ExpectTheDenseMinimum(int observed, int controls) {
  constexpr int kHorizon = 4;
  const int size = observed + controls, unknowns = kHorizon * controls;
  std::mt19937 random(size * 10 + controls);
  const auto draw = [&](int rows, int columns) -> Eigen::MatrixXd {
    return Eigen::MatrixXd::NullaryExpr(
        rows, columns, [&] { return std::uniform_real_distribution(-1.0, 1.0)(random); });
  };
  Riccati riccati(observed, controls, kHorizon);
  riccati.Arrange(observed);
  riccati.has_gaps = true;
  const Eigen::MatrixXd root = draw(size, size);
  const Eigen::MatrixXd curvature = root * root.transpose() + Eigen::MatrixXd::Identity(size, size);

  // A step's variables are `map` times the controls and a 1.
  Eigen::MatrixXd map = Eigen::MatrixXd::Zero(size, unknowns + 1);
  Eigen::MatrixXd system = Eigen::MatrixXd::Zero(unknowns + 1, unknowns + 1);
  for (int step = 0; step <= kHorizon; ++step) {
    const Eigen::MatrixXd gradient = draw(size, 1), gap = draw(observed, 1),
                          dynamics = draw(observed, size);
    map.bottomRows(controls).setZero();
    for (int c = 0; c < controls && step < kHorizon; ++c)
      map(observed + c, step * controls + c) = 1;
    system += map.transpose() * curvature * map;
    system.rightCols(1) += map.transpose() * gradient;
    std::copy_n(gradient.data(), size, &riccati.gradient[riccati.At(step)]);
    if (step == kHorizon) break;
    std::copy_n(gap.data(), observed, &riccati.gaps[riccati.At(step)]);
    for (int i = 0; i < observed * size; ++i)
      riccati.Dynamics(step, i / size)[i % size] = dynamics(i / size, i % size);
    map.topRows(observed) = Eigen::MatrixXd(dynamics * map);
    map.topRightCorner(observed, 1) += gap;
  }
  const Eigen::MatrixXd expected =
      -system.topLeftCorner(unknowns, unknowns).ldlt().solve(system.topRightCorner(unknowns, 1));
  const auto expect_minimum = [&] {
    for (int i = 0; i < unknowns; ++i) {
      ASSERT_NEAR(riccati.minimum[riccati.At(i / controls) + observed + i % controls], expected(i),
                  1e-9)
          << observed << " observed, " << controls << " controls";
    }
  };
  riccati.Factor([&](int, double* matrix) {
    for (int i = 0; i < size * size; ++i) matrix[riccati.At(i / size) + i % size] += curvature(i);
  });
  expect_minimum();
  std::ranges::fill(riccati.minimum, 0);
  riccati.Resolve();
  expect_minimum();
}

TEST(Riccati, FindsTheMinimumAtEachSizeWithCodeOfItsOwnAndBeyond) {
  ForEachSimdTarget([] {
    for (int observed = 1; observed <= 9; ++observed) {
      for (int controls = 1; controls <= 3; ++controls) ExpectTheDenseMinimum(observed, controls);
    }
  });
}

}  // namespace
}  // namespace trmpc::testing
