#include <numbers>
#include <random>

#include "tests/core/estimation/robots.h"

namespace trmpc::testing {
namespace {

const Values kHeavierCart = {
    .params = {{"cart_mass", {{1.3}}}, {"pole_mass", {{0.07}}}, {"half_length", {{0.65}}}}};

void ExpectHeavierCart(const std::vector<StepResult>& results, size_t from, double share) {
  EXPECT_LT(WorstError(results, "cart_mass", 1.3, from), share * 1.3);
  EXPECT_LT(WorstError(results, "half_length", 0.65, from), share * 0.65);
}

TEST(Learning, AQuadrotorCarriesAPayloadFromTheStartOrFromMidFlight) {
  for (const double time : {0, 1}) {
    Loop loop(Builtin("quadrotor") + kMassEstimate, {},
              {.changes = {{time, false, "mass", {{1.4}}}}});
    const std::vector<StepResult> results = RunAll(loop);
    EXPECT_TRUE(loop.plant->Succeeded());
    EXPECT_LT(WorstError(results, "mass", 1.4, time / 0.04 + 5), 0.01);
  }
}

TEST(Learning, FindsAnyDelay) {
  for (int run = 0; run <= 8; ++run) {
    const double delay = 0.01 * run;
    Loop loop(LaggingCartpole() + kLagEstimate, {}, {.delay = delay}, "", run);
    EXPECT_LT(WorstError(RunAll(loop), "lag", delay, 20), 0.001) << delay;
    EXPECT_TRUE(loop.plant->Succeeded()) << delay;
  }
}

TEST(Learning, FollowsADelayThatChanges) {
  Loop loop(LaggingCartpole() + kLagEstimate, {}, {.changes = {{0.5, false, "lag", {{0.07}}}}});
  EXPECT_LT(WorstError(RunAll(loop), "lag", 0.07, 75), 0.005);
  EXPECT_TRUE(loop.plant->Succeeded());
}

TEST(Learning, TakesWrongParamsADelayAndNoiseAtOnce) {
  for (int run = 0; run < 5; ++run) {
    Loop loop(LaggingCartpole() + kCartEstimates + kLagEstimate + CartNoise(0.02), {},
              {.hidden = kHeavierCart, .noise = 0.02, .delay = 0.04}, "", run);
    const std::vector<StepResult> results = RunAll(loop);
    EXPECT_TRUE(loop.plant->Succeeded());
    ExpectHeavierCart(results, 100, 0.03);
    EXPECT_LT(WorstError(results, "lag", 0.04, 100), 0.005);
  }
}

TEST(Learning, KeepsNoiseOutOfTheCommands) {
  Loop clean(Builtin("cartpole")),
      noisy(Builtin("cartpole") + CartNoise(0.05), {}, {.noise = 0.05});
  clean.Finish();
  noisy.Finish();
  EXPECT_LT(noisy.plant->smoothness(), 1.5 * clean.plant->smoothness());
}

TEST(Learning, NeedsNoVelocitiesEvenWithWrongParamsAndPushes) {
  for (const double noise : {0.0, 0.002}) {
    PlantOptions plant{.hidden = kHeavierCart, .noise = noise};
    AddPush(plant, 4, 30);
    const std::string text = Builtin("cartpole") + kCartEstimates +
                             "noise v, omega = inf\nnoise x, phi = " + std::to_string(noise);
    Loop loop(text, {}, plant, Pushable(text) + "\nstart v = 1\nstart omega = -2");
    const auto results = RunAll(loop, [](int, auto& state) { state[1] = state[3] = 0; });
    EXPECT_TRUE(loop.plant->Succeeded()) << noise;
    ExpectHeavierCart(results, 100, 0.05);
    EXPECT_NEAR(results.back().filtered_state[3], loop.state(3), 0.05);
  }
}

class Garbled : public ::testing::TestWithParam<double> {
 protected:
  void ExpectToCope(const Garble& garble, PlantOptions plant = {}) {
    plant.hidden = kHeavierCart;
    plant.noise = GetParam();
    const std::string text = Builtin("cartpole") + kCartEstimates + CartNoise(GetParam());
    for (int run = 0; run < 4; ++run) {
      Loop loop(text, {}, plant, Pushable(text), run);
      const std::vector<StepResult> results = RunAll(loop, garble);
      ExpectHeavierCart(results, 60, 0.03);
      EXPECT_TRUE(loop.plant->Succeeded()) << run;
      EXPECT_EQ(std::ranges::count(results, "", &StepResult::mismatch), results.size()) << run;
    }
  }
  std::mt19937 random_{1};
};
INSTANTIATE_TEST_SUITE_P(ExactOrNoisy, Garbled, ::testing::Values(0.0, 0.01));

TEST_P(Garbled, AnglesWrap) {
  ExpectToCope([](int, auto& state) { state[2] = std::remainder(state[2], 2 * std::numbers::pi); });
  ExpectToCope([](int, auto& state) {
    state[2] = std::numbers::pi + std::remainder(state[2] - std::numbers::pi, 2 * std::numbers::pi);
  });
}

TEST_P(Garbled, TicksAreDroppedAndJitter) {
  ExpectToCope(
      [&](int tick, auto& state) {
        if (tick > 0 && random_() % 3 == 0) state.clear();
      },
      {.jitter = 0.4});
}

TEST_P(Garbled, SomeMeasurementsAreOutliers) {
  // The plan begins from an exact state as it is, so only a filtered one can be far off unharmed.
  const double size = GetParam() > 0 ? 50 : 0.1;
  ExpectToCope([&](int tick, auto& state) {
    if (tick > 10 && random_() % 20 == 0) state[random_() % 4] += random_() % 2 ? size : -size;
  });
}

TEST_P(Garbled, ThePoleIsPushed) {
  PlantOptions plant;
  for (int i = 0; i < 4; ++i) AddPush(plant, 2.5 + 0.5 * i, i % 2 ? 25 : -25);
  ExpectToCope({}, plant);
}

TEST_P(Garbled, AQuaternionChangesItsSign) {
  const std::string noise = "noise position, velocity, q, spin = " + std::to_string(GetParam());
  Loop loop(Edit(Builtin("quadrotor"), "option init", noise + "\noption init") + kMassEstimate, {},
            {.hidden = Param("mass", {1.4}), .noise = GetParam()});
  const auto results = RunAll(loop, [&](int, auto& state) {
    if (random_() % 2 == 0) return;
    for (int i = 6; i < 10; ++i) state[i] = -state[i];
  });
  EXPECT_LT(WorstError(results, "mass", 1.4, 20), 0.01);
  EXPECT_TRUE(loop.plant->Succeeded());
}

TEST_P(Garbled, EstimatesStayWhileTheRobotIsStill) {
  // Also where nobody has declared the noise, and the drift allows a change.
  for (const std::string& noise : {CartNoise(GetParam()), std::string()}) {
    Loop loop(Edit(Builtin("cartpole") + kCartEstimates, "[0.5, 2]", "[0.5, 2] drift 0.01") + noise,
              {}, {.hidden = kHeavierCart, .noise = GetParam(), .steps = 3000});
    ExpectHeavierCart(RunAll(loop), 150, 0.05);
  }
}

TEST(Learning, ALargeDriftWidensTheDeviationOfAStillRobotAndLeavesTheEstimate) {
  Loop loop(Builtin("cartpole") + "estimate cart_mass in [0.5, 2] drift 0.1" + CartNoise(0.01), {},
            {.hidden = Param("cart_mass", {1.3}), .noise = 0.01, .steps = 2000});
  const std::vector<StepResult> results = RunAll(loop);
  EXPECT_LT(WorstError(results, "cart_mass", ValueOf(results[200], "cart_mass"), 200), 0.03);
  EXPECT_GT(Learnt(results.back(), "cart_mass").deviations[0], 0.5);
}

TEST(Learning, SurvivesAModelThatLacksFriction) {
  const std::string text = Builtin("cartpole") + kCartEstimates;
  const std::string real = Edit(Edit(text, "(force +", "(force - 0.5 * v - 0.3 * tanh(50 * v) +"),
                                "der omega = spin", "der omega = spin - 0.1 * omega");
  for (int run = 0; run < 4; ++run) {
    Loop loop(text, {}, {.hidden = kHeavierCart, .steps = 1000}, real, run);
    ExpectHeavierCart(RunAll(loop), 100, 0.25);
    EXPECT_GT(std::cos(loop.state(2)), 0.99);
  }
}

TEST(Learning, ADisturbanceLeavesNoOffset) {
  const std::string text = Edit(kIntegrator, "der x = u", "param wind = 0\nder x = u + wind") +
                           "cost effort = 0.1 * (u + wind)^2\nestimate wind in [-1, 1] drift 0.1";
  Loop loop(text, {}, {.hidden = Param("wind", {0.3}), .changes = {{5, false, "wind", {{-0.5}}}}});
  EXPECT_LT(WorstError(RunAll(loop), "wind", -0.5, 110), 0.01);
  EXPECT_NEAR(loop.state(0), 1, 1e-3);
}

TEST(Learning, UsesTheCommandThatReallyActed) {
  const auto controller = Open(Edit(kIntegrator, "der x = u", "param gain = 1\nder x = gain * u") +
                               "estimate gain in [0.1, 10]");
  double x = -50, applied = 0, gain = 0;
  for (int tick = 0; tick < 10; ++tick) {
    const StepResult& result =
        *Must(controller->Step({.state = {&x, 1}, .applied_control = {&applied, 1}}));
    applied = result.control[0] / (2 + tick);
    x += 0.05 * 3 * applied;
    gain = ValueOf(result, "gain");
  }
  EXPECT_NEAR(gain, 3, 0.01);
}

TEST(Learning, ReachesAParamBehindAComputedIndex) {
  const std::string text =
      Edit(kIntegrator, "der x = u", "param gains[40] = 1\nder x = gains[floor(x + 20)] * u") +
      "estimate gains[20] in [0.1, 2]";
  std::vector<double> gains(40, 1);
  gains[20] = 0.5;
  Loop loop(text, {}, {.hidden = Param("gains", gains), .steps = 20});
  const Estimate estimate = Learnt(RunAll(loop).back(), "gains");
  EXPECT_NEAR(estimate.values[20], 0.5, 0.01);
  EXPECT_EQ(estimate.values[19], 1);
  EXPECT_EQ(estimate.deviations[19], 0);
}

TEST(Learning, StaysInItsRangeAndThenTheAlarmSpeaks) {
  Loop loop(Builtin("quadrotor") + "estimate mass in [0.5, 1.1]", {},
            {.hidden = Param("mass", {1.6}), .steps = 60});
  const std::vector<StepResult> results = RunAll(loop);
  for (const StepResult& result : results) EXPECT_LE(ValueOf(result, "mass"), 1.1);
  EXPECT_GT(ValueOf(results.back(), "mass"), 1.05);
  EXPECT_NE(results.back().mismatch, "");
}

TEST(Learning, AResetKeepsTheParamsAndAClientsValueRestartsThem) {
  const std::string text = LaggingCartpole() + kCartEstimates + kLagEstimate + CartNoise(0.01);
  const PlantOptions plant{.hidden = kHeavierCart, .noise = 0.01, .delay = 0.04, .steps = 60};
  Loop first(text, {}, plant), second(text, {}, plant, "", 1);
  first.Finish();
  second.controller = std::move(first.controller);  // Its clock goes back to 0.
  ExpectHeavierCart(RunAll(second), 0, 0.03);

  const std::vector state(second.plant->state().begin(), second.plant->state().end());
  EXPECT_THAT(second.controller->Update(Param("cart_mass", {5})),
              FailsWith("estimated in [0.5, 2]"));
  const StepResult result = StepAt(*second.controller, state, Param("cart_mass", {0.9}));
  EXPECT_EQ(ValueOf(result, "cart_mass"), 0.9);
  EXPECT_GT(Learnt(result, "cart_mass").deviations[0], 0.4);
  EXPECT_LT(Learnt(result, "half_length").deviations[0], 0.02);
}

constexpr char kSlidingPuck[] = R"(
dt 0.02
horizon 15
integrator implicitfast substeps 4
param mu = 1
param load = 1
mechanism
geom floor plane friction 0
body puck at [0, 0, 0.05] mass load inertia [0.01, 0.01, 0.01]
joint along slide axis [1, 0, 0]
joint up slide axis [0, 0, 1]
geom sphere size 0.05 friction mu
actuator motor on along range [-30, 30]
actuator motor on up range [-3, 3]
end
cost away = (qpos[0] - 2 * sin(2 * time))^2 + 1e-5 * sum(ctrl^2)
)";

TEST(Learning, FindsAFloorsFrictionThroughContact) {
  for (const double noise : {0.0, 0.001}) {
    Loop loop(
        kSlidingPuck + ("noise qpos, qvel = " + std::to_string(noise)) +
            "\nestimate mu in [0.1, 1.5]\nestimate load in [0.5, 3]",
        {},
        {.hidden = {.params = {{"mu", {{0.3}}}, {"load", {{1.5}}}}}, .noise = noise, .steps = 150});
    const std::vector<StepResult> results = RunAll(loop);
    EXPECT_LT(WorstError(results, "mu", 0.3, 100), 0.03) << noise;
    EXPECT_LT(WorstError(results, "load", 1.5, 100), 0.1) << noise;
  }
}

}  // namespace
}  // namespace trmpc::testing
