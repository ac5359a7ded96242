#include <Eigen/Dense>

#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

constexpr char kLinear[] = R"(
dt 0.1
horizon 12
state x, v
param lag = 0
control u in [-50, 50] delay lag
next x = x + 0.1 * v
next v = v + 0.1 * (u + 4 * x)
cost all = 3 * x^2 + v^2 + 0.2 * u^2
terminal last = 10 * x^2 + 2 * v^2
)";

StepResult StepWithGains(Controller& controller, const std::vector<double>& state) {
  return *Must(controller.Step({.state = state, .want_gains = true}));
}

TEST(Gains, AreTheRegulatorsHoweverThePlanWasFound) {
  for (const char* setting : {"preset=auto", "preset=paper", "refine=0"}) {
    const Plan plan = StepWithGains(*Open(kLinear, {setting}), {1, 0}).plan;
    const Eigen::Matrix2d a{{1, 0.1}, {0.4, 1}}, q{{3, 0}, {0, 1}};
    const Eigen::Vector2d b(0, 0.1);
    Eigen::Matrix2d value{{10, 0}, {0, 2}};
    for (size_t step = 12; step-- > 0;) {
      const Eigen::RowVector2d gain = -b.transpose() * value * a / (0.2 + b.dot(value * b));
      EXPECT_NEAR(plan.gains[2 * step], gain[0], 1e-9) << setting;
      EXPECT_NEAR(plan.gains[2 * step + 1], gain[1], 1e-9) << setting;
      value = (q + a.transpose() * value * (a + b * gain)).eval();
    }
    EXPECT_EQ(plan.expected_states, plan.states);
  }
}

TEST(Gains, ChangeNoControlAndGoWhenNotWanted) {
  for (const char* preset : {"preset=auto", "preset=paper"}) {
    Loop plain(Builtin("cartpole"), {preset}), asking(Builtin("cartpole"), {preset});
    for (int step = 0; step < 30; ++step) {
      if (step == 20) Must(asking.controller->Configure(Set({preset})));
      const StepResult& result = *Must(asking.controller->Step({.state = plain.plant->state(),
                                                                .time = plain.plant->time(),
                                                                .want_gains = step % 3 == 1}));
      ASSERT_EQ(result.plan.gains.size(), step % 3 == 1 ? 120 : 0);
      ASSERT_EQ(result.control, plain.Tick().control) << step;
    }
  }
}

TEST(Gains, WithADelayTheStatesAreThoseAtWhichCommandsAreSent) {
  const Plan plan = StepWithGains(*Open(Edit(kLinear, "lag = 0", "lag = 0.2")), {1, 0}).plan;
  ASSERT_EQ(plan.expected_states.size(), plan.states.size());
  EXPECT_THAT(std::span(plan.expected_states).first(4), ::testing::ElementsAre(1, 0, 1, 0.4));
  for (size_t i = 4; i < plan.states.size(); ++i)
    EXPECT_NEAR(plan.expected_states[i], plan.states[i - 4], 1e-9);
}

TEST(Gains, SteadyAnUnstablePlantWhoseCostHasNoCurvature) {
  const std::string text = Edit(Edit(kLinear, "3 * x^2 + v^2 + 0.2 * u^2", "abs(x) + abs(v)"),
                                "10 * x^2 + 2 * v^2", "abs(x)");
  const Plan plan = StepWithGains(*Open(text), {1, 0}).plan;
  const Eigen::Matrix2d closed{{1, 0.1}, {0.4 + 0.1 * plan.gains[0], 1 + 0.1 * plan.gains[1]}};
  const double trace = closed.trace(), determinant = closed.determinant();
  EXPECT_TRUE(std::abs(determinant) < 1 && std::abs(trace) < 1 + determinant) << closed;
}

TEST(Gains, AreZeroForDiscreteControlsAndUnmeasuredStates) {
  const Plan discrete = StepWithGains(*Open(Edit(kLinear, "[-50, 50]", "{-5, 0, 5}")), {1, 0}).plan;
  EXPECT_THAT(discrete.gains, ::testing::Each(0));
  const Plan blind = StepWithGains(*Open(kLinear + std::string("noise v = inf")), {1, 0}).plan;
  EXPECT_LT(blind.gains[0], 0);
  EXPECT_EQ(blind.gains[1], 0);
}

TEST(Gains, AProblemTooLargeForThemSaysSo) {
  const auto controller =
      Open("dt 0.1\nhorizon 3\nstate x[100]\ncontrol u in [-1, 1]\nder x = u\ncost all = sum(x^2)");
  const std::vector<double> state(100);
  EXPECT_THAT(controller->Step({.state = state, .want_gains = true}),
              FailsWith("cannot have gains"));
}

}  // namespace
}  // namespace trmpc::testing
