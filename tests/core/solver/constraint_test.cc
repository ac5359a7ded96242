#include <gtest/gtest.h>

#include <cmath>

#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

constexpr char kPointMass[] = R"(
dt 0.05
horizon 30
state p[2], v[2]
control a[2] in [-5, 5]
der p = v
der v = a
)";

TEST(Equality, HoldsWithinItsStatedTolerance) {
  const auto status = [](double level, double apart) {
    const auto controller = Open(
        "dt 1\nhorizon 1\nstate x, y\ncontrol u in [0, 1]\nnext x = x\nnext y = y\n"
        "cost c = u\nrequire same: x == y");
    return StepAt(*controller, {level, level + apart}).status;
  };
  EXPECT_EQ(status(0, 0.9e-8), StepStatus::kOk);
  EXPECT_EQ(status(0, 1.1e-8), StepStatus::kInfeasible);
  EXPECT_EQ(status(1e6, 1.9e-3), StepStatus::kOk);
  EXPECT_EQ(status(1e6, 2.1e-3), StepStatus::kInfeasible);
}

TEST(Equality, KeepsARobotOnACircle) {
  Loop loop(kPointMass + std::string("cost c = norm(p - [-1, 0.1])^2 + 0.01 * dot(a, a)\n"
                                     "require on: dot(p, p) == 1\nstart p = [1, 0]"));
  for (int step = 0; step < 100; ++step) {
    ASSERT_EQ(loop.Tick().status, StepStatus::kOk) << step;
    ASSERT_NEAR(std::hypot(loop.state(0), loop.state(1)), 1, 1e-8);
  }
  EXPECT_NEAR(std::atan2(loop.state(1), loop.state(0)), std::atan2(0.1, -1), 1e-3);
}

TEST(TerminalRequire, BindsTheEndOfEachPlanAndNotTheRobot) {
  Loop loop(kIntegrator + std::string("terminal require back: x == -0.25\nsteps 10"));
  loop.want_plan = true;
  while (!loop.plant->finished()) {
    const StepResult& result = loop.Tick();
    ASSERT_EQ(result.status, StepStatus::kOk);
    ASSERT_NEAR(result.plan.states.back(), -0.25, 1e-8);
  }
  EXPECT_GT(loop.state(0), 0.3) << "towards the goal";
  EXPECT_EQ(loop.plant->broken(), "");
  EXPECT_EQ(StepAt(*loop.controller, {5}).violated, "back");
}

TEST(Kinks, TheLeastFuelIsOnePushAndOneBrake) {
  const StepResult result =
      StepAt(*Open("dt 0.1\nhorizon 41\nstate x, v\ncontrol a\nder x = v\nder v = a\n"
                   "cost fuel = abs(a)\nterminal require there: x == 5 and v == 0"),
             {0, 0});
  EXPECT_EQ(result.status, StepStatus::kOk);
  EXPECT_NEAR(result.control[0], 12.5, 1e-5);
  EXPECT_NEAR(result.cost, 25, 1e-5);
}

TEST(Kinks, ASteepHingeActsAsTheConstraintThatItStandsFor) {
  const std::string text =
      kPointMass + std::string("cost c = norm(p - [2, 1])^2 + 0.01 * dot(a, a)\n");
  const StepResult hard = StepAt(*Open(text + "require slow: abs(v) <= 0.5"), {0, 0, 0, 0});
  const std::string hinge = "1e3 * sum(max(abs(v) - 0.5, 0))\n";
  const StepResult soft =
      StepAt(*Open(text + "cost fast = " + hinge + "terminal end = " + hinge), {0, 0, 0, 0});
  EXPECT_NEAR(soft.cost, hard.cost, 1e-6 * hard.cost);
  EXPECT_NEAR(hard.plan.states[4 * 10 + 2], 0.5, 1e-6);
}

TEST(Fallback, WinsOverCostWhenNoPlanViolatesLess) {
  for (const char* preset : {"preset=auto", "preset=paper"}) {
    const auto controller =
        Open(kIntegrator + std::string("require out: floor(x / 10) < 0\nfallback u = 0"), {preset});
    const StepResult deep = StepAt(*controller, {5});
    EXPECT_EQ(deep.status, StepStatus::kInfeasible);
    EXPECT_THAT(deep.plan.controls, ::testing::Each(0));
    EXPECT_NEAR(deep.cost, 40 * 16, 1e-9);
    EXPECT_LT(StepAt(*controller, {0.1}).control[0], 0) << "a way out beats it";
  }
}

TEST(UnstablePlant, ThePredictedStatesAreThoseOfThePlan) {
  // Rounding grows by 1e19 over this horizon.
  const auto controller = Open(
      "dt 0.02\nhorizon 300\nstate a, w\ncontrol u in [-20, 20]\nder a = w\n"
      "der w = 64 * sin(a) + u\ncost c = 100 * a^2 + w^2 + 0.1 * u^2");
  for (const double tilt : {0.05, 0.04, -0.03}) {
    const StepResult result = StepAt(*controller, {tilt, 0});
    EXPECT_EQ(result.status, StepStatus::kOk);
    EXPECT_NEAR(result.terms[0], result.cost, 1e-9 * result.cost);
    EXPECT_NEAR(result.plan.states.end()[-2], 0, 1e-9);
  }
  EXPECT_LT(StepAt(*controller, {-0.03, 0}).iterations.back().best_cost, 10)
      << "samples follow the feedback";
}

TEST(Refinement, SaysWhenItIsOffAndWhy) {
  const std::string text =
      "dt 1\nhorizon 3\nstate x[95]\ncontrol u in [-1, 1]\nnext x = x + u\ncost c = dot(x, x)\n";
  const auto says_why =
      ::testing::HasSubstr("refinement is off, because states + 2 x controls is 97");
  const auto large = Open(text);
  EXPECT_EQ(large->options().refine, 0);
  EXPECT_THAT(large->problem().warnings, ::testing::ElementsAre(says_why));
  EXPECT_THAT(StepAt(*large, std::vector(95, 1.0)).warning, says_why);
  const auto accepted = Open(text + "option refine = 0");
  EXPECT_THAT(accepted->problem().warnings, ::testing::IsEmpty());
  EXPECT_EQ(StepAt(*accepted, std::vector(95, 1.0)).warning, "");

  const auto cramped =
      Must(Must(Engine::Create({.max_memory_bytes = 4 << 20}))
               ->Open({"", Edit(Edit(text, "95", "90"), "horizon 3", "horizon 60")}));
  EXPECT_THAT(StepAt(*cramped, std::vector(90, 1.0)).warning,
              ::testing::HasSubstr("refinement is off, because with it the session would need"));
}

TEST(Refinement, CostsNothingOnceALimitHasTurnedItOff) {
  const ProblemSource source{"", kUnicycle + std::string("cost late = sin(time) * x")};
  const auto plain = Must(SharedEngine().Open(source, {.refine = 0}));
  const int64_t full = Must(SharedEngine().Open(source))->work_per_step();
  // The first is too little for any refinement, and the second only for this problem's.
  for (const int64_t limit : {plain->work_per_step(), full - 1}) {
    const auto cramped = Must(Must(Engine::Create({.max_work_per_step = limit}))->Open(source));
    EXPECT_EQ(cramped->options().refine, 0);
    EXPECT_EQ(cramped->memory_bytes(), plain->memory_bytes());
    EXPECT_EQ(cramped->work_per_step(), plain->work_per_step());
  }
}

}  // namespace
}  // namespace trmpc::testing
