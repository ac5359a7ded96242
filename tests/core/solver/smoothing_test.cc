#include <gtest/gtest.h>

#include <cmath>

#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

struct Totals {
  double cost = 0;
  double smoothness = 0;
  int successes = 0;
};

Totals RunFour(const std::string& text, const std::vector<std::string>& settings,
               const PlantOptions& plant = {}) {
  Totals totals;
  for (int run = 0; run < 4; ++run) {
    Loop loop(text, settings, plant, "", run);
    loop.Finish();
    totals.cost += loop.plant->cost();
    totals.smoothness += loop.plant->smoothness();
    totals.successes += loop.plant->Succeeded();
  }
  return totals;
}

TEST(Smoothing, RampsTheSwingUpForLittleCost) {
  const Totals smoothed = RunFour(Builtin("cartpole"), {}),
               exact = RunFour(Builtin("cartpole"), {"smoothing=0"});
  EXPECT_LT(smoothed.smoothness, exact.smoothness / 2.5);
  EXPECT_LT(smoothed.cost, 1.015 * exact.cost);
}

TEST(Smoothing, SurvivesATickOfDelayThatNobodyDeclared) {
  const Totals smoothed = RunFour(Builtin("cartpole"), {}, {.delay = 0.02});
  EXPECT_EQ(smoothed.successes, 4);
  EXPECT_LT(smoothed.cost, RunFour(Builtin("cartpole"), {"preset=paper"}, {.delay = 0.02}).cost);
}

TEST(Smoothing, GivesWayWhereLeapsMatter) {
  const std::string spring =
      "dt 0.02\nhorizon 20\nstate x, v\ncontrol u in [0, 1]\nder x = 10 * v\n"
      "der v = 5 * (24 * u - x)\ncost miss = (x - 12)^2 + 0.05 * v^2\nstart x = uniform(0, 5)\n"
      "steps 100";
  EXPECT_LT(RunFour(spring, {"smoothing=100"}).cost, 1.05 * RunFour(spring, {"smoothing=0"}).cost);
}

TEST(Smoothing, StaysWithinItsAllowanceOnKinksAndJumps) {
  for (const char* cost : {"(x - goal)^2", "abs(x - goal)", "floor(8 * abs(x - goal))",
                           "(x - goal)^2 + where(x > 0.6, 5, 0)"}) {
    // The offset makes the share of the cost the larger part of the allowance.
    Loop loop(Edit(kIntegrator, "(x - goal)^2", std::string("1 + ") + cost), {"smoothing=100"});
    for (int step = 0; step < 40; ++step) {
      const StepResult result = StepAt(*loop.controller, {loop.state(0)});
      ASSERT_LE(result.cost, 1.04 * result.iterations.back().best_cost) << cost;
      ASSERT_NEAR(result.cost, result.terms[0], 1e-9 * result.cost) << cost;
      Must(loop.plant->Apply(result.control));
    }
  }
}

TEST(Smoothing, ChangesNothingWhileNoPlanSaturates) {
  const std::string text = Edit(kIntegrator, "[-1, 1]", "[-10, 10]") + "cost effort = 0.03 * u^2\n";
  Loop smoothed(text), exact(text, {"smoothing=0"});
  for (int step = 0; step < 20; ++step) ASSERT_EQ(smoothed.Tick().control, exact.Tick().control);
}

}  // namespace
}  // namespace trmpc::testing
