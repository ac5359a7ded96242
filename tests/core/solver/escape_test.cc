#include <gtest/gtest.h>

#include <cmath>

#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

TEST(Escape, AWeakPendulumSwingsUpFromEveryAngleAtAShortHorizon) {
  const std::string text = R"(
dt 0.05
horizon 30
state angle, speed
control torque in [-2, 2]
let faster = clamp(speed + 0.05 * (15 * sin(angle) + 3 * torque), -8, 8)
next speed = faster
next angle = angle + 0.05 * faster
cost c = wrap(angle)^2 + 0.1 * speed^2 + 0.001 * torque^2
start angle = uniform(-pi, pi)
start speed = uniform(-1, 1)
success abs(wrap(angle)) < 0.1
)";
  for (int run = 0; run < 150; ++run) {
    Loop loop(text, {}, {}, "", run);
    loop.Finish();
    ASSERT_TRUE(loop.plant->Succeeded()) << run;
  }
}

TEST(Escape, AWideWallIsPassed) {
  const std::string text = R"(
dt 0.1
horizon 40
state p[2], v[2]
control a[2] in [-2, 2]
der p = v
der v = a
cost away = norm(p - [6, 0]) + 0.01 * dot(a, a)
require out: p[0] < 2 or p[0] > 3 or abs(p[1]) > 1.5
require slow: norm(v) <= 2
start p = [0, uniform(-0.3, 0.3)]
steps 150
success norm(p - [6, 0]) < 0.05
)";
  for (int run = 0; run < 6; ++run) {
    Loop loop(text, {}, {}, "", run);
    loop.Finish();
    EXPECT_TRUE(loop.plant->Succeeded()) << run;
  }
}

int IterationsIn(Controller& controller, int steps, double state) {
  int iterations = 0;
  for (int step = 0; step < steps; ++step)
    iterations += static_cast<int>(StepAt(controller, {state}).iterations.size());
  return iterations;
}

TEST(Effort, FallsWhileSamplesFindNothingUnlessTheirNumberIsGiven) {
  const std::string text = kIntegrator + std::string("cost effort = u^2\nrequire wall: x < 2");
  const auto thrifty = Open(text);
  IterationsIn(*thrifty, 6, 0.5);
  EXPECT_EQ(IterationsIn(*thrifty, 12, 0.5), 2 * 3 + 10);
  EXPECT_EQ(IterationsIn(*thrifty, 12, 2.5), 12 * 3) << "in trouble";
  EXPECT_EQ(IterationsIn(*Open(text, {"samples=93"}), 18, 0.5), 18 * 3);
}

}  // namespace
}  // namespace trmpc::testing
