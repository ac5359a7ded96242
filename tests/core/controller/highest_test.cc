#include <cmath>

#include "tests/core/codegen/kernels.h"
#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

using ::testing::ElementsAre;

// A point that goes where its controls say, over 20 x 20 cells.
constexpr char kHopper[] = R"(
dt 1
horizon 2
state x, y
control dx, dy in [-100, 100]
map m outside 50
next x = x + dx
next y = y + dy
cost seen = highest(m, x, y)
)";

// Of 7 in column 10, and 1 elsewhere.
Values Fence(double origin = 0, double cell_size = 1) {
  Grid grid{origin, origin, cell_size, 20, 20, std::vector<float>(400, 1)};
  for (int row = 0; row < 20; ++row) grid.cells[row * 20 + 10] = 7;
  return {.maps = {{"m", grid}}};
}

TEST(Highest, KernelAndEvaluatorSeeTheWayBetweenSteps) {
  ForEachKernelKind([](const Target& target, bool single) {
    KernelUnderTest kernel(kHopper + std::string("terminal last = 100 * seen"), target, single);
    kernel.Begin({3, 3});
    EXPECT_EQ(kernel.Evaluate({{0, 0, 0, 0}})[0].cost, 5100);  // No map yet

    constexpr double kCell = 0.05;
    const double origin = single ? 1e3 : 5e6;
    kernel.Begin({origin + 8.5 * kCell, origin + 5.5 * kCell}, Fence(origin, kCell));
    std::vector<std::vector<double>> plans = {{1, 0, 0, 0},  {4, 1, 1, 3},  {1, 9, 0, -4},
                                              {9, -9, 9, 0}, {-9, 0, 0, 0}, {0, 0, 90, -90}};
    const std::vector<double> expected = {102, 108, 702, 708, 5051, 5051};
    for (std::vector<double>& plan : plans) {
      for (double& move : plan) move *= kCell;
    }
    const std::vector<Score> scores = kernel.Evaluate(plans);
    for (size_t i = 0; i < plans.size(); ++i) {
      EXPECT_EQ(scores[i].cost, expected[i]) << i;
      EXPECT_EQ(kernel.PlainCost(plans[i]), expected[i]) << i;
    }
  });
}

TEST(Highest, FollowsEachPointOfAnArrayAndTakesTheNearestEdgeWithoutOutside) {
  KernelUnderTest kernel(Edit(Edit(kHopper, " outside 50", ""), "highest(m, x, y)",
                              "dot(highest(m, x + [0, 5, 30], y), [1, 10, 100])"),
                         Must(FindTarget("native")), false);
  kernel.Begin({3.5, -4}, Fence());
  EXPECT_EQ(kernel.Evaluate({{4, 0, 0, 0}})[0].cost, 111 + 171);
}

TEST(Highest, AJumpOfTheMeasuredStateIsNoDriveThroughAWall) {
  for (const char* delay : {"", " delay 0.5"}) {
    const auto controller = Open(Edit(kHopper, "[-100, 100]", std::string("[0, 0]") + delay) +
                                 "require free: seen + dx < 5");
    EXPECT_THAT(StepAt(*controller, {3, 3}, Fence()).terms, ElementsAre(2));
    const StepResult jumped = StepAt(*controller, {15, 3});
    EXPECT_THAT(jumped.terms, ElementsAre(2));
    EXPECT_EQ(jumped.status, StepStatus::kOk);
    EXPECT_EQ(Must(controller->Step({.state = std::vector{3.0, 3.0}, .reset = true}))->cost, 2);
    EXPECT_EQ(StepAt(*controller, {10.5, 3}).status, StepStatus::kInfeasible);
  }
}

TEST(Highest, APlanStartsFromWhereTheDelayLeavesTheRobot) {
  const auto controller = Open(
      Edit(kHopper, "dx, dy in [-100, 100]", "dx in [3, 3] delay 1\ncontrol dy in [0, 0] delay 1"));
  EXPECT_THAT(StepAt(*controller, {5.5, 3}, Fence()).terms, ElementsAre(1 + 7));
  EXPECT_THAT(StepAt(*controller, {8.5, 3}).terms, ElementsAre(1 + 1));
}

TEST(Highest, ThePlantIsJudgedOnItsWayBetweenTicks) {
  const auto plant_after = [](const std::string& lines, int ticks) {
    auto plant = Must(Plant::Create(
        Must(CheckedProblem::Create({"", kHopper + ("start x = 5.5\nstart y = 3\n" + lines)})), 0,
        0, {.shared = Fence(), .steps = ticks}));
    while (!plant->finished()) Must(plant->Apply(std::vector{3.0, 0.0}));
    return plant;
  };
  EXPECT_EQ(plant_after("require free: seen < 5", 1)->broken(), "");
  EXPECT_EQ(plant_after("require free: seen < 5", 2)->broken(), "free");
  EXPECT_EQ(plant_after("require free: seen < 5", 4)->broken(), "free");
  EXPECT_EQ(plant_after("", 4)->cost(), 1 + 1 + 7 + 1);
  EXPECT_TRUE(plant_after("success seen == 7", 2)->Succeeded());
  EXPECT_FALSE(plant_after("success seen == 7", 3)->Succeeded());
  EXPECT_EQ(plant_after("state wear\nnext wear = wear + seen", 4)->state()[2], 1 + 1 + 7 + 1);
}

TEST(Highest, KeepsARobotOnItsSideOfAThinFence) {
  const std::string text = Edit(kUnicycle, "dt 0.05", "dt 0.1") +
                           "map m outside 254\nrequire free: highest(m, x, y) < 253";
  for (const bool diagonal : {false, true}) {  // The diagonal one's cells touch at corners only.
    Grid grid{-1.01, -2.02, 0.05, 120, 80, std::vector<float>(9600)};
    for (int row = 0; row < 80; ++row) grid.cells[row * 120 + (diagonal ? 100 - row : 40)] = 254;
    Loop loop(text, {}, {.shared = {.maps = {{"m", grid}}}});
    for (int tick = 0; tick < 100; ++tick) {
      ASSERT_EQ(loop.Tick().status, StepStatus::kOk) << tick;
      ASSERT_LT(diagonal ? loop.state(0) + loop.state(1) - 1.07 : loop.state(0),
                diagonal ? 1 : 0.99)
          << tick;
    }
    EXPECT_EQ(loop.plant->broken(), "");
    EXPECT_GT(loop.state(0), 0.8);
  }
}

TEST(Highest, SaysWhatItNeeds) {
  const auto check = [](const std::string& line) {
    return CheckedProblem::Create({"", kHopper + line});
  };
  EXPECT_THAT(check("cost c = highest(x, y)"), FailsWith("call it as highest(map, x, y)"));
  EXPECT_THAT(check("path p\ncost c = highest(p, x, y)"), FailsWith("a name that 'map' declares"));
  EXPECT_THAT(check("cost c = sum(highest(m, x + range(300), y))"), FailsWith("at most 256"));
}

}  // namespace
}  // namespace trmpc::testing
