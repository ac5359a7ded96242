#include <numbers>
#include <random>

#include "tests/core/estimation/robots.h"

namespace trmpc::testing {
namespace {

int Alarms(const std::vector<StepResult>& results) {
  return std::ssize(results) - std::ranges::count(results, "", &StepResult::mismatch);
}

TEST(Alarm, NamesTheStateAndEndsOnceTheModelIsRight) {
  Loop loop(Builtin("quadrotor"), {},
            {.hidden = Param("mass", {1.4}), .changes = {{2, true, "mass", {{1.4}}}}});
  const std::vector<StepResult> results = RunAll(loop);
  EXPECT_EQ(results[25].mismatch, "velocity[2]");
  EXPECT_THAT(results[25].warning, ::testing::HasSubstr("'velocity[2]' keeps departing"));
  EXPECT_EQ(Alarms({results.begin() + 125, results.end()}), 0);
  EXPECT_EQ(results.back().warning, "");
}

TEST(Alarm, NoticesADelayWrongParamsAndAWrongClockThroughNoise) {
  const std::string text = Builtin("cartpole");
  for (const double noise : {0.0, 0.01}) {
    Loop delayed(text, {}, {.noise = noise, .delay = 0.06}),
        wrong(text, {}, {.param_error = 0.3, .noise = noise});
    EXPECT_GT(Alarms(RunAll(delayed)), 0) << noise;
    EXPECT_GT(Alarms(RunAll(wrong)), 0) << noise;
    Loop fast(text, {}, {.noise = noise}, Edit(text, "dt 0.02", "dt 0.03"));
    int alarms = 0;
    while (!fast.plant->finished()) {
      const StepResult& result =
          *Must(fast.controller->Step({.state = fast.plant->measured_state()}));
      alarms += !result.mismatch.empty();
      Must(fast.plant->Apply(result.control));
    }
    EXPECT_GT(alarms, 0) << noise;
  }
}

TEST(Alarm, IsQuietOnEachBuiltInProblemWithNoiseOrJitter) {
  for (const ProblemSource& source : BuiltinProblems()) {
    for (const PlantOptions& plant : {PlantOptions{.steps = 150},
                                      {.noise = 0.003, .steps = 150},
                                      {.jitter = 0.2, .steps = 150}}) {
      Loop loop(source.text, {"samples=29", "iterations=1"}, plant);
      EXPECT_EQ(Alarms(RunAll(loop)), 0)
          << source.name << " " << plant.noise << " " << plant.jitter;
    }
  }
}

TEST(Alarm, IsQuietUnderRandomPushesWrapsRoundingAndADeclaredDelay) {
  const std::string text = Edit(LaggingCartpole(), "lag = 0", "lag = 0.03");
  std::mt19937 random(0);
  PlantOptions plant{.steps = 3000};
  for (int tick = 0; tick < 2000; ++tick)
    plant.changes.push_back(
        {0.02 * tick, false, "shove", {{std::normal_distribution(0.0, 1.0)(random)}}});
  plant.changes.push_back({40, false, "shove", {{0}}});
  Loop loop(text, {}, plant, Pushable(text));
  const auto results = RunAll(loop, [](int, auto& state) {
    state[2] = std::numbers::pi + std::remainder(state[2] - std::numbers::pi, 2 * std::numbers::pi);
    for (double& value : state) value = static_cast<float>(value);
  });
  EXPECT_EQ(Alarms(results), 0);
}

}  // namespace
}  // namespace trmpc::testing
