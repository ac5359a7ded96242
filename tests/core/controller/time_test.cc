#include <cmath>

#include "tests/core/controller/presets.h"
#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

using ::testing::DoubleNear;
using ::testing::Pointwise;

// With sigma 0 nothing is searched, so a plan shows what the warm start made of the one before.
class FrozenRamp {
 public:
  explicit FrozenRamp(std::optional<double> time)
      : controller_(Open(kIntegrator + std::string("cost clock = time"), {"sigma=0"})) {
    std::vector<double> ramp;
    for (int step = 0; step < 40; ++step) ramp.push_back(0.01 * (step + 1));
    Must(controller_->Step({.state = std::vector{0.0}, .time = time, .warm_start = ramp}));
  }

  void Expect(std::optional<double> time, double shift, double problem_time) {
    const StepResult result = StepAt(*controller_, {0}, {}, time);
    // The last few steps blend with the tail that is held.
    for (int step = 0; step < 25; ++step) {
      EXPECT_NEAR(result.plan.controls[step],
                  shift < 0 ? 0 : 0.01 * std::min(step + 1 + shift, 40.0), 1e-6)
          << step;
    }
    EXPECT_NEAR(result.plan.controls.back(), shift < 0 ? 0 : 0.4, 1e-12);
    EXPECT_NEAR(result.terms[1] / 40 - 19.5 * 0.05, problem_time, 1e-5);
    EXPECT_NEAR(result.plan.times[3] - result.time, 0.15, 1e-5);
  }

 private:
  std::unique_ptr<Controller> controller_;
};

TEST(Time, TheWarmStartShiftsByTheTimeThatPassed) {
  for (const double origin : {0.0, -30.0, 1.79e9}) {
    FrozenRamp ramp(origin);
    double time = 0;
    for (const double tick : {0.01, 0.05, 0.12, 0.043, 0.0, 0.061, 100.0}) {
      time += tick;
      ramp.Expect(origin + time, time / 0.05, time);
    }
  }
}

TEST(Time, WithoutTimestampsEachStepIsDtLater) {
  FrozenRamp ramp(std::nullopt);
  ramp.Expect(std::nullopt, 1, 0.05);
  ramp.Expect(1.79e9, 2, 0.1);
  ramp.Expect(std::nullopt, 3, 0.15);
  ramp.Expect(1.79e9 + 0.075, 3.5, 0.175);

  FrozenRamp with_lost_steps(std::nullopt);
  with_lost_steps.Expect(0.4, 8, 0.4);
}

TEST(Time, ASmallStepBackIsNoTimeAndALargeOneIsANewEpisode) {
  FrozenRamp ramp(5);
  ramp.Expect(5.2, 4, 0.2);
  ramp.Expect(5.19, 4, 0.2);
  ramp.Expect(5.25, 5, 0.25);
  ramp.Expect(0, -1, 0);
  ramp.Expect(0.05, -1, 0.05);
}

TEST_P(EitherPreset, AnEpochClockGivesTheSameControls) {
  const auto near = Open(kUnicycle, {GetParam()}), far = Open(kUnicycle, {GetParam()});
  for (int step = 0; step < 20; ++step) {
    EXPECT_EQ(StepAt(*far, {0.02 * step, 0, 0}, {}, 1.79e9 + 0.05 * step).control,
              StepAt(*near, {0.02 * step, 0, 0}).control);
  }
}

TEST_P(EitherPreset, ALongRestDoesNotSlowTheNextMove) {
  const auto ticks_to_goal = [&](int rest) {
    Loop loop(kIntegrator, {GetParam()}, {.shared = Param("goal", {0})});
    loop.Run(1 + rest);
    Must(loop.controller->Update(Param("goal", {2})));
    int ticks = 0;
    for (; std::abs(loop.state(0) - 2) > 0.1 && ticks < 500; ++ticks) loop.Tick();
    return ticks;
  };
  EXPECT_LE(ticks_to_goal(1000), ticks_to_goal(0) + 2);
  EXPECT_LT(ticks_to_goal(0), 50);
}

constexpr char kLineFollower[] = R"(
dt 0.05
horizon 40
state x, y, yaw
control v in [0, 2] delay 0.05
control w in [-2, 2] delay 0.3
der x = v * cos(yaw)
der y = v * sin(yaw)
der yaw = w
cost line = 10 * y^2 + yaw^2 + (v - 1.5)^2 + 0.1 * w^2
start y = 1
)";

double WidestSwing(Loop& loop) {
  loop.Run(100);
  double widest = 0;
  for (int step = 0; step < 100; ++step, loop.Tick())
    widest = std::max(widest, std::abs(loop.state(2)));
  return widest;
}

TEST(Delay, DeclaredDelaysCauseNoOscillation) {
  for (const double jitter : {0.0, 0.2}) {
    Loop declared(kLineFollower, {}, {.jitter = jitter});
    EXPECT_LT(WidestSwing(declared), 0.005);
  }
  Loop between_steps(Edit(Edit(kLineFollower, "0.3", "0.32"), "delay 0.05", "delay 0.08"));
  EXPECT_LT(WidestSwing(between_steps), 0.005);
  Loop undeclared(Edit(Edit(kLineFollower, "delay 0.3", ""), "delay 0.05", ""), {}, {},
                  kLineFollower);
  EXPECT_GT(WidestSwing(undeclared), 0.2);
}

TEST_P(EitherPreset, PlansStartFromTheStateUnderCommandsAlreadySent) {
  Loop loop(kLineFollower, {GetParam()});
  loop.want_plan = true;
  for (int step = 0; step < 20; ++step) {
    const StepResult result = loop.Tick();
    EXPECT_NEAR(result.plan.state_times[0], loop.plant->time(), 1e-9);
    EXPECT_THAT(
        std::vector(result.plan.states.begin(), result.plan.states.begin() + 3),
        Pointwise(DoubleNear(1e-9), std::vector{loop.state(0), loop.state(1), loop.state(2)}));
  }
  // A robot that loses its link and follows the plan goes where the plan said.
  const StepResult last = loop.Tick();
  for (size_t step = 1; step < 30; ++step) {
    Must(loop.plant->Apply(std::span(last.plan.controls).subspan(2 * step, 2)));
    for (int i = 0; i < 3; ++i) ASSERT_NEAR(loop.state(i), last.plan.states[3 * step + i], 1e-9);
  }
}

TEST(Mismatch, LagGainErrorAndNoiseCauseNoWeaving) {
  const std::string plant =
      Edit(Edit(Edit(Edit(kUnicycle, "state x, y, yaw", "state x, y, yaw, real_v, real_w"),
                     "= v * cos", "= real_v * cos"),
                "= v * sin", "= real_v * sin"),
           "der yaw = w",
           "der yaw = real_w\nder real_v = (1.2 * v - real_v) / 0.15\nder real_w = (1.2 * w - "
           "real_w) / 0.15");
  Loop loop(kUnicycle, {}, {.shared = Param("goal", {8, 2}), .noise = 0.01}, plant);
  double turned = 0;
  for (int step = 0; step < 200; ++step) {
    const double yaw = loop.state(2);
    const bool under_way = std::hypot(loop.state(0) - 8, loop.state(1) - 2) > 0.5;
    Must(loop.plant->Apply(
        Must(loop.controller->Step({.state = loop.plant->measured_state().first(3)},
                                   loop.plant->TakeValues()))
            ->control));
    if (under_way) turned += std::abs(loop.state(2) - yaw);
  }
  EXPECT_LT(std::hypot(loop.state(0) - 8, loop.state(1) - 2), 0.1);
  EXPECT_LT(turned, 0.6) << "the goal lies 0.25 rad to the left";
}

TEST(Mismatch, ABicycleWithUnlikeControlsFollowsALineWithNoOptions) {
  Loop loop(R"(
dt 0.05
horizon 40
state x, y, yaw, v, a, steer
control jerk in [-2, 2]
control steer_rate in [-0.2, 0.2]
der x = v * cos(yaw)
der y = v * sin(yaw)
der yaw = v * tan(steer) / 2.7
der v = a
der a = jerk
der steer = steer_rate
cost line = y^2 + yaw^2 + (v - 10)^2
start v = 10
start y = 0.5
)");
  for (int step = 0; step < 300; ++step) {
    loop.Tick();
    ASSERT_LT(std::abs(loop.state(1)), step < 60 ? 0.51 : 0.02);
    ASSERT_NEAR(loop.state(3), 10, 0.2);
  }
}

}  // namespace
}  // namespace trmpc::testing
