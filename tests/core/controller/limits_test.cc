#include <cmath>

#include "tests/core/controller/presets.h"
#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

TEST_P(EitherPreset, EveryPlannedControlIsInBoundsWhenTheGoalFlips) {
  for (const char* option : {"update=trust_region", "update=mppi", "update=cem", "update=best",
                             "sigma=50", "initial_control=9", "precision=float32", "knots=3"}) {
    const auto controller = Open(Edit(kIntegrator, "[-1, 1]", "[-0.7, 0.3]"), {GetParam(), option});
    for (int step = 0; step < 40; ++step) {
      const StepResult result =
          StepAt(*controller, {0}, Param("goal", {step / 10 % 2 ? 100.0 : -100.0}), 0.037 * step);
      for (const double u : result.plan.controls)
        ASSERT_TRUE(u >= -0.7 && u <= 0.3) << option << " " << u;
    }
  }
}

TEST_P(EitherPreset, ARateLimitHoldsBetweenAllRepliesAndInsidePlans) {
  const auto controller = Open(Edit(kIntegrator, "[-1, 1]", "[-1, 1] rate [-0.2, 0.1]") +
                                   "param fault = 0\ncost trap = log(1 - fault)\nfallback u = -1",
                               {GetParam()});
  const auto expect_within = [](double change, double seconds) {
    ASSERT_TRUE(change >= -0.2 * seconds - 1e-12 && change <= 0.1 * seconds + 1e-12)
        << change << " in " << seconds;
  };
  double last = 0, highest = 0, time = 0;
  for (int step = 0; step < 150; ++step) {
    const double tick =
        step == 0 || step == 60 ? 0.05 : std::array{0.01, 0.05, 0.12, 0.0}[step % 4];
    time = step == 90 ? 0 : time + tick;
    const StepResult& result = *Must(controller->Step(
        {.state = std::vector{-50.0}, .time = time, .reset = step == 60, .want_plan = true},
        Param("fault", {step / 10 == 12 ? 1.0 : 0.0})));
    EXPECT_EQ(result.status, step / 10 == 12 ? StepStatus::kFallback : StepStatus::kOk);
    expect_within(result.control[0] - last, step == 90 ? 0.05 : tick);
    for (int k = 1; k < 40; ++k)
      expect_within(result.plan.controls[k] - result.plan.controls[k - 1], 0.05);
    highest = std::max(highest, last = result.control[0]);
  }
  EXPECT_GT(highest, 0.3);
  EXPECT_LE(StepAt(*controller, {-50}, {}, 1000).control[0] - last, 0.1 * 4 * 0.05 + 1e-12)
      << "no leap after a pause";
  const StepResult& overridden =
      *Must(controller->Step({.state = std::vector{-50.0}, .applied_control = std::vector{-0.5}}));
  expect_within(overridden.control[0] + 0.5, 0.05);
}

TEST_P(EitherPreset, ACommandBuildsUpPastADeadBand) {
  const std::string text = Edit(kIntegrator, "[-1, 1]", "[-1, 1] rate [-0.25, 0.25]");
  Loop loop(text, {GetParam()}, {}, Edit(text, "der x = u", "der x = where(abs(u) > 0.05, u, 0)"));
  loop.Run(200);
  EXPECT_NEAR(loop.state(0), 1, 0.1);
}

TEST_P(EitherPreset, ALoweredLimitHoldsThroughAFallbackAndOtherChanges) {
  Loop loop(Edit(Edit(kUnicycle, "top_speed]", "top_speed] rate [-1, 1]"), "[3, 1]", "[50, 0]") +
                "cost trap = log(weight)",
            {GetParam()});
  loop.Run(40);
  EXPECT_GT(loop.Tick().control[0], 0.8);
  loop.want_plan = true;
  for (const Values& change :
       {Param("top_speed", {0.3}), Param("weight", {-1}), Param("weight", {5})}) {
    Must(loop.controller->Update(change));
    for (int step = 0; step < 5; ++step) {
      const StepResult& result = loop.Tick();
      for (size_t i = 0; i < result.plan.controls.size(); i += 2)
        ASSERT_LE(result.plan.controls[i], 0.3);
    }
  }
  EXPECT_GT(loop.Tick().control[0], 0.2);
}

TEST_P(EitherPreset, ChangingOptionsAtCruiseCausesNoDip) {
  Loop loop(Edit(Edit(kUnicycle, "top_speed]", "top_speed] rate [-2, 2]"), "[3, 1]", "[50, 0]"),
            {GetParam()});
  loop.Run(60);
  const auto slowest = [&] {
    double speed = INFINITY;
    for (int step = 0; step < 10; ++step) speed = std::min(speed, loop.Tick().control[0]);
    return speed;
  };
  const double cruise = std::min(slowest(), slowest());
  EXPECT_GT(cruise, 0.85);
  for (const char* change : {"sigma=0.2", "samples=300", "buffer=8", "sampler=sobol",
                             "precision=float32", "update=mppi"}) {
    Must(loop.controller->Configure(Set({change}), Param("weight", {3})));
    EXPECT_GT(slowest(), cruise - 0.05) << change;
  }
  EXPECT_EQ(loop.controller->options().samples, 300);
}

TEST_P(EitherPreset, ThePlanObeysARequireOnControlsForwardsAndInReverse) {
  for (const double direction : {1, -1}) {
    Loop loop(kUnicycle + std::string("require turn: abs(w) <= abs(v) / 2"),
              {GetParam(), fmt::format("initial_control=[{}, 0]", direction / 2)},
              {.shared = Param("goal", {4 * direction, 1})});
    loop.want_plan = true;
    int feasible = 0;
    for (int step = 0; step < 60; ++step) {
      const StepResult& result = loop.Tick();
      if (result.status != StepStatus::kOk) {
        ASSERT_EQ(result.violated, "turn");
        continue;
      }
      ++feasible;
      const std::vector<double>& u = result.plan.controls;
      for (size_t i = 0; i < u.size(); i += 2) ASSERT_LE(std::abs(u[i + 1]), std::abs(u[i]) / 2);
    }
    EXPECT_GE(feasible, GetParam() == "preset=auto" ? 60 : 40);
    EXPECT_GT(direction * loop.state(0), 1.5);
  }
}

TEST_P(EitherPreset, AnObstacleDeadAheadIsPassedOnOneSide) {
  Loop loop(Edit(kUnicycle, "[3, 1]", "[4, 0]") + "require clear: hypot(x - 1.5, y) > 0.5",
            {GetParam()});
  loop.want_plan = true;
  for (int step = 0; step < 200; ++step) {
    const StepResult& result = loop.Tick();
    ASSERT_EQ(result.status, StepStatus::kOk);
    const std::vector<double>& x = result.plan.states;
    for (size_t i = 3; i < x.size(); i += 3)
      ASSERT_GT(std::hypot(x[i] - 1.5, x[i + 1]), 0.5 - 1e-12);
  }
  EXPECT_LT(std::hypot(loop.state(0) - 4, loop.state(1)), 0.3);
}

TEST_P(EitherPreset, NoCostOutweighsARequireNotEvenAtTheLastStep) {
  Loop loop(Edit(kIntegrator, "(x - goal)^2", "-1e12 * x") +
                "terminal pull = -1e12 * x\nrequire wall: x <= 0.5",
            {GetParam()});
  loop.want_plan = true;
  for (int step = 0; step < 40; ++step) {
    for (const double x : loop.Tick().plan.states) ASSERT_LE(x, 0.5 + 1e-12);
  }
  EXPECT_GT(loop.state(0), 0.3);
}

TEST_P(EitherPreset, WithNoFeasiblePlanTheLeastViolatingWinsAndIsNamed) {
  Loop loop(kIntegrator + std::string("require fine: x > -9\nrequire wall: x < 0\nstart x = 0.5"),
            {GetParam()});
  const StepResult& first = loop.Tick();
  EXPECT_EQ(first.status, StepStatus::kInfeasible);
  EXPECT_EQ(first.violated, "wall");
  EXPECT_THAT(first.reason, ::testing::HasSubstr("'wall'"));
  EXPECT_LT(first.control[0], -0.5) << "away from the goal, towards the allowed side";
  loop.Run(15);
  EXPECT_EQ(loop.Tick().status, StepStatus::kOk);
}

}  // namespace
}  // namespace trmpc::testing
