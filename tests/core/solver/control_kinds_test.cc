#include <gtest/gtest.h>

#include <cmath>

#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

using ::testing::AnyOf;
using ::testing::Each;

TEST(DiscreteControl, HasOneOfItsValuesInEveryPlanAndReply) {
  const std::string text = Edit(kIntegrator, "control u in [-1, 1]",
                                "param most = 1\ncontrol u in {most, -0.5, 0} delay 0.07") +
                           "param fault = 0\ncost trap = log(1 - fault)\nfallback u = 0.1";
  for (const char* option : {"preset=auto", "preset=paper", "update=mppi", "precision=float32",
                             "initial_control=0.3", "sigma=0"}) {
    const auto controller = Open(text, {option});
    EXPECT_THAT(controller->problem().controls[0].levels, ::testing::ElementsAre(-0.5, 0, 1));
    for (int step = 0; step < 30; ++step) {
      const double most = step < 15 ? 1 : 0.7;
      const Values values{.params = {{"most", {{most}}}, {"fault", {{step % 7 == 6 ? 1.0 : 0}}}}};
      const StepResult result = StepAt(*controller, {0.07 * step}, values, 0.037 * step);
      ASSERT_THAT(result.control, Each(AnyOf(-0.5, 0, most))) << option;
      ASSERT_THAT(result.plan.controls, Each(AnyOf(-0.5, 0, most))) << option;
    }
  }
}

TEST(DiscreteControl, IsChosenTogetherWithContinuousOnes) {
  // Only the third gear reaches the speed, and then the pedal is 0.75 exactly.
  Loop loop(
      "dt 0.1\nhorizon 20\nstate v\ncontrol gear in {1, 2, 4}\ncontrol pedal in [0, 1]\n"
      "der v = 3 * (gear * pedal - v)\ncost c = (v - 3)^2 + 0.1 * abs(gear - prev(gear))");
  loop.Run(40);
  const StepResult& result = loop.Tick();
  EXPECT_EQ(result.control[0], 4);
  EXPECT_NEAR(result.control[1], 0.75, 1e-6);
}

TEST(UnboundedControl, GoesAsFarAsTheCostWantsOnItsOpenSide) {
  const auto first = [](const std::string& bounds, double goal) {
    const std::string text = "dt 1\nhorizon 5\nstate x\nparam goal = 0\ncontrol u" + bounds +
                             "\nnext x = x + u\ncost c = (x - goal)^2";
    return StepAt(*Open(text), {0}, Param("goal", {goal})).control[0];
  };
  for (const double goal : {1e-7, 3.0, 2e9}) {
    EXPECT_NEAR(first("", -goal), -goal, 1e-6 * goal);
    EXPECT_NEAR(first(" in [0, inf]", goal), goal, 1e-6 * goal);
    EXPECT_EQ(first(" in [0, inf]", -goal), 0);
    EXPECT_NEAR(first(" rate [-1, 1]", goal), std::min(goal, 1.0), 1e-6 * std::min(goal, 1.0));
  }
}

TEST(UnboundedControl, ForgetsTheSizeOfItsPlanAtAReset) {
  const auto controller = Open(Edit(kIntegrator, "[-1, 1]", "[-inf, inf]") + "cost e = 0.1 * u^2");
  for (int step = 0; step < 2; ++step) StepAt(*controller, {1e4});
  EXPECT_GT(controller->options().sigma[0], 1e3);
  Must(controller->Step({.state = std::vector{0.0}, .reset = true}));
  EXPECT_EQ(controller->options().sigma[0], 1);
}

TEST(UnboundedControl, IsSampledAtAUsableWidth) {
  for (const char* option : {"preset=paper", "refine=0"}) {
    Loop loop(Edit(kIntegrator, " in [-1, 1]", "") + "cost effort = 0.01 * u^2", {option});
    loop.Run(60);
    EXPECT_NEAR(loop.state(0), 1, 0.1) << option;
  }
}

}  // namespace
}  // namespace trmpc::testing
