#include <gtest/gtest.h>

#include <Eigen/Dense>

#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

constexpr char kLinearQuadratic[] = R"(
dt 0.1
horizon 10
state x[2]
control u[2] in [-8, 8]
next x = [[1, 0.1], [0.2, 0.95]] @ x + [[0.02, 0], [0.3, 0.1]] @ u
cost stage = x @ [[2, 0.5], [0.5, 1]] @ x + u @ [[0.5, 0.1], [0.1, 0.3]] @ u
terminal end = 4 * dot(x, x)
start x = [1, -0.5]
)";

Eigen::Vector2d RiccatiControl(const Eigen::Vector2d& x) {
  const Eigen::Matrix2d a{{1, 0.1}, {0.2, 0.95}}, b{{0.02, 0}, {0.3, 0.1}}, q{{2, 0.5}, {0.5, 1}},
      r{{0.5, 0.1}, {0.1, 0.3}};
  Eigen::Matrix2d p = 4 * Eigen::Matrix2d::Identity(), gain;
  for (int step = 0; step < 10; ++step) {
    gain = (r + b.transpose() * p * b).inverse() * b.transpose() * p * a;
    p = q + a.transpose() * p * (a - b * gain);
  }
  return -gain * x;
}

TEST(Riccati, Algorithm1AgreesGivenALargeBudget) {
  const StepResult result =
      StepAt(*Open(kLinearQuadratic,
                   {"preset=paper", "samples=2000", "iterations=60", "min_entropy=off", "beta=0"}),
             {1, -0.5});
  for (int c = 0; c < 2; ++c) EXPECT_NEAR(result.control[c], RiccatiControl({1, -0.5})[c], 1e-3);
}

TEST(Riccati, TheDefaultAgreesAtEveryStepAndRestsWithoutJitter) {
  Loop loop(kLinearQuadratic);
  for (int step = 0; step < 300; ++step) {
    const Eigen::Vector2d expected = RiccatiControl({loop.state(0), loop.state(1)});
    const StepResult& result = loop.Tick();
    for (int c = 0; c < 2; ++c) ASSERT_NEAR(result.control[c], expected[c], 1e-6) << step;
  }
  const double before = loop.plant->smoothness();
  loop.Run(100);
  EXPECT_LT(loop.plant->smoothness() - before, 1e-12);
}

double CollapseCost(const std::string& min_entropy) {
  const auto controller = Open(
      "dt 1\nhorizon 1\nstate x\ncontrol u[2] in [-1000, 1000]\nnext x = x\ncost c = norm(u - "
      "15)^2",
      {"preset=paper", "samples=25", "iterations=100", "sigma=1", "min_entropy=" + min_entropy});
  return StepAt(*controller, {0}).cost;
}

TEST(Collapse, TheEntropyBoundPreventsIt) {
  EXPECT_GT(CollapseCost("off"), 200);
  EXPECT_LT(CollapseCost("0"), 1e-3);
}

std::string RescaledCartPole(const std::string& scale, const std::string& shift) {
  std::string text = Builtin("cartpole");
  for (const std::string term : {"upright", "centred", "calm", "effort"})
    text = Edit(text, "cost " + term, "let " + term);
  return Edit(text, "terminal settled = 30",
              "cost all = " + scale + " * (upright + centred + calm + effort) + " + shift +
                  "\nterminal settled = " + scale + " * 30");
}

TEST(Invariance, TheCostsScaleAndOffsetDoNotMatter) {
  for (const std::string preset : {"preset=paper", "preset=auto"}) {
    const auto outcome = [&](const std::string& text) {
      double first = 0, cost = 0;
      for (int run = 0; run < 8; ++run) {
        Loop loop(text, {preset}, {}, Builtin("cartpole"), run);
        first += loop.Tick().control[0];
        loop.Run(299);
        EXPECT_TRUE(loop.plant->Succeeded());
        cost += loop.plant->cost();
      }
      return std::pair(first, cost);
    };
    const auto [first, cost] = outcome(RescaledCartPole("1", "0"));
    for (const auto& [scale, shift] : {std::pair("1e-6", "0"), {"1e6", "0"}, {"1", "1e6"}}) {
      const auto [other_first, other_cost] = outcome(RescaledCartPole(scale, shift));
      EXPECT_NEAR(other_first, first, 1e-4) << preset << " " << scale << " " << shift;
      EXPECT_NEAR(other_cost, cost, 0.01 * cost) << preset << " " << scale << " " << shift;
    }
  }
}

TEST(Invariance, UnderAutoAControlsUnitDoesNotMatter) {
  const std::string text = kIntegrator + std::string("cost effort = 0.1 * u^2");
  const std::string scaled =
      Edit(text, "control u in [-1, 1]", "control m in [-1e-4, 1e-4]\nlet u = 1e4 * m");
  for (const char* refine : {"refine=0", "refine=3"}) {
    EXPECT_NEAR(StepAt(*Open(scaled, {refine, "iterations=10"}), {0.8}).control[0] * 1e4,
                StepAt(*Open(text, {refine, "iterations=10"}), {0.8}).control[0], 1e-6);
  }
}

}  // namespace
}  // namespace trmpc::testing
