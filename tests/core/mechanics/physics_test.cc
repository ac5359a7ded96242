// Known answers. tests/robots holds the same physics against MuJoCo.
#include <gtest/gtest.h>

#include <numbers>
#include <random>

#include "tests/core/codegen/kernels.h"
#include "tests/core/mechanics/mechanisms.h"
#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

// The plant after this many ticks under a steady control.
std::unique_ptr<Plant> After(const std::string& text, int ticks, double control = 0,
                             const PlantOptions& options = {}) {
  auto plant = Must(Plant::Create(Must(CheckedProblem::Create({"m.mpc", text})), 0, 0, options));
  for (int i = 0; i < ticks; ++i) Must(plant->Apply({&control, 1}));
  return plant;
}

TEST(Physics, ARodSwingsWithItsPeriodAndKeepsItsEnergy) {
  const auto plant = After(Around(R"(
body rod
  joint pivot hinge axis [0, 1, 0]
  geom cylinder from [0, 0, 0] to [0, 0, -1] size 1e-4 mass 2)",
                                  "start qpos = 1e-3", "rk4"),
                           300);
  const double frequency = std::sqrt(1.5 * 9.81);
  EXPECT_NEAR(plant->state()[0], 1e-3 * std::cos(3 * frequency), 3e-9);
  EXPECT_NEAR(plant->state()[1], -1e-3 * frequency * std::sin(3 * frequency), 1e-8);
}

TEST(Physics, ATumblingBoxKeepsItsAngularMomentum) {
  const std::string text =
      Around("body brick mass 3\njoint loose free\ngeom box size [0.1, 0.2, 0.3]", R"(
let own = [0.13, 0.10, 0.05] * (spin(brick) @ rotation(brick))
cost drift = norm(rotation(brick) @ own - [0.13 * 0.1, 0.10 * 5, 0.05 * 0.2])
start qvel[3:] = [0.1, 5, 0.2])",
             "rk4 substeps 2");
  const auto plant = After(text, 200);
  EXPECT_LT(plant->state()[11], 0) << "it turns over, about its middle axis";
  EXPECT_LT(plant->terms()[0], 1e-8);
  EXPECT_NEAR(plant->state()[2], -9.81 * 2 * 2 / 2, 1e-9);
}

TEST(Physics, TheFloorCarriesALiveMass) {
  for (const char* shape : {"sphere size 0.1", "capsule size [0.1, 0.2] turn [90 deg, 0, 0]",
                            "cylinder size [0.2, 0.1]", "box size [0.2, 0.3, 0.1]"}) {
    const std::string text =
        Around(fmt::format("param m = 1\ngeom floor plane\nbody thing at [0, 0, 0.12] mass m\n"
                           "joint loose free\ngeom {}",
                           shape),
               "cost up = contact_force(thing)[2]\ncost down = contact_force(floor, thing)[2]\n"
               "cost apart = gap(thing, floor)");
    const auto plant = After(text, 100, 0, {.shared = Param("m", {7})});
    EXPECT_NEAR(plant->terms()[0], 7 * 9.81, 1e-6) << shape;
    EXPECT_NEAR(plant->terms()[1], -7 * 9.81, 1e-6) << shape;
    EXPECT_NEAR(plant->terms()[2], -2.5e-4, 2.5e-4) << shape;
  }
}

TEST(Physics, ABlockSlidesOnlyWhenPushedPastItsFriction) {
  const std::string text = Around(R"(
default geom friction 0.5
geom floor plane
body block at [0, 0, 0.05] mass 1 force [u, 0, 0]
  joint loose free
  geom box size [0.3, 0.3, 0.05])");
  EXPECT_LT(After(text, 100, 4)->state()[7], 0.02);
  EXPECT_NEAR(After(text, 100, 8)->state()[7], 8 - 0.5 * 9.81, 0.15);
}

TEST(Physics, ABallRollsDownATerrainAtFiveSeventhsOfASlide) {
  const auto plant = After(Around(R"(
map heights
geom hill terrain heights heights
body ball at [0, 0, 0.1 * sqrt(1.04)]
  joint loose free
  geom sphere size 0.1)",
                                  "scene heights(x, y) in [-2, 2], [-1, 1] cell 0.1 = -0.2 * x"),
                           100);
  const double speed = std::hypot(plant->state()[7], plant->state()[9]);
  EXPECT_NEAR(speed, 5.0 / 7 * 9.81 * std::sin(std::atan(0.2)), 0.01);
  EXPECT_NEAR(plant->state()[9] / plant->state()[7], -0.2, 0.005);
}

TEST(Physics, AMechanismAndOrdinaryStatesDriveEachOther) {
  const auto plant = After(R"(
dt 0.01
horizon 2
integrator implicitfast substeps 20
state thrust
control u in [-9, 9]
mechanism
  body cart mass 2
    joint rail slide axis [1, 0, 0]
  actuator motor on rail input thrust
end
state odometer
der thrust = u
der odometer = velocity(cart)[0]
cost effort = u^2)",
                           100, 6);
  EXPECT_NEAR(plant->state()[0], 6, 1e-12);
  EXPECT_NEAR(plant->state()[1], 0.5, 1e-3);
  EXPECT_NEAR(plant->state()[2], 1.5, 2e-3);
  EXPECT_NEAR(plant->state()[3], 0.5, 2e-3);
}

TEST(Physics, KernelsAgreeWithThePlainEvaluatorWhateverASamplesNeighboursDo) {
  std::mt19937 random(1);
  std::vector<std::vector<double>> plans(32, std::vector<double>(24));
  for (std::vector<double>& plan : plans) {
    const double lean = std::uniform_real_distribution(-1.0, 1.0)(random);
    for (int i = 0; i < 24; ++i) plan[i] = i < 12 ? lean : 0.1 * std::sin(9 * lean * i);
  }
  const auto plant = Must(Plant::Create(Must(CheckedProblem::Create({"m.mpc", kHopper})), 0, 0));
  ForEachKernelKind([&](const Target& target, bool single) {
    KernelUnderTest kernel(kHopper, target, single);
    kernel.Begin({plant->state().begin(), plant->state().end()});
    const std::vector<Score> together = kernel.Evaluate(plans);
    for (size_t i = 0; i < plans.size(); ++i) {
      EXPECT_NEAR(together[i].cost / kernel.PlainCost(plans[i]), 1, single ? 1e-2 : 1e-9);
      EXPECT_EQ(kernel.Evaluate(std::vector(16, plans[i]))[3].cost, together[i].cost);
    }
  });
}

}  // namespace
}  // namespace trmpc::testing
