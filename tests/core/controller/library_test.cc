#include <gtest/gtest.h>

#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

// A few runs each; docs/studies.md has the hundred.
TEST(Library, EachProblemSucceedsAlsoWithAMismatchedPlant) {
  for (const char* name : {"pendulum", "rover", "racer", "quadrotor", "arm"}) {
    const double dt = Must(SharedEngine().Check({name, Builtin(name)})).dt;
    for (int run = 0; run < 4; ++run) {
      Loop loop(
          Builtin(name), {},
          run < 2 ? PlantOptions() : PlantOptions{.param_error = 0.1, .delay = dt, .jitter = 0.2},
          "", run);
      EXPECT_FALSE(loop.plant->Succeeded()) << name << " must not be solved at its start";
      loop.Finish();
      EXPECT_TRUE(loop.plant->Succeeded()) << name << " run " << run << " " << loop.plant->broken();
    }
  }
}

std::unique_ptr<Plant> PlantOf(const std::string& text, const PlantOptions& options, int run = 0) {
  return Must(Plant::Create(Must(CheckedProblem::Create({"p.mpc", text})), 0, run, options));
}

TEST(Plant, DiffersFromTheProblemAsAsked) {
  const std::string text = Edit(kIntegrator, "der x = u", "param gain = 2\nder x = gain * u") +
                           "require wall: x < 0.25\nsteps 3";
  const auto drive = [&](const PlantOptions& options) {
    auto plant = PlantOf(text, options);
    while (!plant->finished()) Must(plant->Apply(std::vector{1.0}));
    return plant;
  };
  const auto nominal = drive({});
  EXPECT_NEAR(nominal->state()[0], 0.3, 1e-12);
  EXPECT_NEAR(nominal->cost(), 1 + 0.81 + 0.64, 1e-12);
  EXPECT_EQ(nominal->broken(), "wall");
  EXPECT_FALSE(nominal->Succeeded());
  EXPECT_NEAR(drive({.hidden = Param("gain", {1})})->state()[0], 0.15, 1e-12);
  EXPECT_NEAR(std::abs(drive({.param_error = 0.1})->state()[0] - 0.3), 0.03, 1e-12);
  EXPECT_NEAR(drive({.delay = 0.075})->state()[0], 0.15, 1e-12);
  const auto jittered = drive({.jitter = 0.2});
  EXPECT_NE(jittered->time(), nominal->time());
  EXPECT_NEAR(jittered->state()[0], 2 * jittered->time(), 1e-12);
  const auto noisy = drive({.noise = 0.01});
  EXPECT_EQ(noisy->state()[0], nominal->state()[0]);
  EXPECT_NE(noisy->measured_state()[0], noisy->state()[0]);
}

TEST(Plant, ARunsStartDependsOnSeedAndRunAlone) {
  const auto start = [](const PlantOptions& options, int run) {
    return PlantOf(Builtin("truck"), options, run)->state()[1];
  };
  EXPECT_EQ(start({}, 3), start({.param_error = 0.1, .noise = 1, .jitter = 0.2}, 3));
  EXPECT_NE(start({}, 3), start({}, 4));
}

}  // namespace
}  // namespace trmpc::testing
