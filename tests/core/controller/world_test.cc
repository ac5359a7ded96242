#include <cmath>
#include <numbers>

#include "tests/core/controller/presets.h"
#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

// Reads expressions of the world at a point, through the compiled kernel and the evaluator alike.
class Probe {
 public:
  Probe(const std::string& declarations, const std::vector<std::string>& expressions) {
    std::string text =
        "dt 1\nhorizon 1\nstate x, y\ncontrol u in [0, 0]\nnext x = x\nnext y = y\n" + declarations;
    for (size_t i = 0; i < expressions.size(); ++i)
      text += fmt::format("\ncost c{} = {}", i, expressions[i]);
    controller = Open(text, {"samples=1", "refine=0"});
  }

  std::vector<double> At(double x, double y, Values values = {}) {
    const StepResult result = StepAt(*controller, {x, y}, std::move(values));
    double sum = 0;
    for (const double term : result.terms) sum += term;
    EXPECT_NEAR(result.cost, sum, 1e-6);
    return result.terms;
  }

  std::unique_ptr<Controller> controller;
};

auto AreNear(const std::vector<double>& expected) {
  return ::testing::Pointwise(::testing::DoubleNear(1e-9), expected);
}

TEST(Maps, InterpolateBetweenCellCentres) {
  Probe probe("map a outside 99\nmap b", {"a(x, y)", "b(x, y)"});
  EXPECT_THAT(probe.At(0, 0), AreNear({99, 0}));
  const Grid grid{10, 20, 2, 3, 2, {1, 2, 3, 5, 6, 7}};
  EXPECT_THAT(probe.At(11, 21, {.maps = {{"a", grid}, {"b", grid}}}), AreNear({1, 1}));
  EXPECT_THAT(probe.At(15, 23), AreNear({7, 7}));
  EXPECT_THAT(probe.At(13.5, 22), AreNear({4.25, 4.25}));
  EXPECT_THAT(probe.At(15.9, 20.1), AreNear({3, 3}));
  EXPECT_THAT(probe.At(16.1, 23), AreNear({99, 7}));
  EXPECT_THAT(probe.At(11, -1e20), AreNear({99, 1}));
  EXPECT_THAT(probe.At(15, 23, {.patches = {{"a", 1, 1, 2, 1, {8, 9}}}}), AreNear({9, 7}));
  EXPECT_THAT(probe.At(11, 23), AreNear({5, 5}));
}

TEST(Maps, MayBeLargeWithinTheSessionsMemory) {
  Grid grid{0, 0, 0.5, 2000, 2000, std::vector<float>(4'000'000)};
  grid.cells.back() = 7;
  Probe probe("map m", {"m(x, y)"});
  const int64_t compiles = SharedEngine().counters().problems.misses;
  EXPECT_THAT(probe.At(999.75, 999.75, {.maps = {{"m", grid}}}), AreNear({7}));
  EXPECT_EQ(SharedEngine().counters().problems.misses, compiles);
  EXPECT_GT(probe.controller->memory_bytes(), 16'000'000);

  const auto small = Must(Must(Engine::Create({.max_memory_bytes = 4 << 20}))
                              ->Open({"", kIntegrator + std::string("map m")}));
  EXPECT_THAT(small->Update({.maps = {{"m", grid}}}), FailsWith("the limit is 4.0 MiB"));
}

Probe PathProbe() {
  return Probe("path p", {"distance(p, x, y)", "offset(p, x, y)", "progress(p, x, y)",
                          "remaining(p, x, y)", "heading(p, x, y)"});
}

TEST(Paths, GiveDistanceProgressAndHeading) {
  Probe probe = PathProbe();
  EXPECT_THAT(probe.controller->Step({.state = std::vector{0.0, 0.0}}),
              FailsWith("path 'p' has no points yet"));
  EXPECT_THAT(probe.At(1, 0.5, {.paths = {{"p", {{0, 0, 4, 0, 4, 0, 4, 3}}}}}),
              AreNear({0.5, 0.5, 1, 6, 0}));
  EXPECT_THAT(probe.At(-3, -4), AreNear({5, -5, 0, 7, 0}));
  EXPECT_THAT(probe.At(3.5, 1), AreNear({0.5, 0.5, 5, 2, std::numbers::pi / 2}));
  EXPECT_THAT(probe.At(7, 7), AreNear({5, -5, 7, 0, std::numbers::pi / 2}));
  EXPECT_THAT(probe.At(3, 4, {.paths = {{"p", {{0, 0}}}}}), AreNear({5, 5, 0, 0, 0}));
}

Path FigureEight(int points, bool closed) {
  Path path{.closed = closed};
  for (int i = 0; i < points + !closed; ++i) {
    const double angle = 2 * std::numbers::pi * i / points;
    path.points.insert(path.points.end(), {3 * std::cos(angle), 1.5 * std::sin(2 * angle)});
  }
  return path;
}

TEST(Paths, StayOnTheirBranchAtACrossingAndCountLaps) {
  for (const int points : {60, 20000}) {
    Probe probe = PathProbe();
    const Path path = FigureEight(points, true);
    double progress = probe.At(3, 0, {.paths = {{"p", path}}})[2];
    const double length = probe.At(3, 0)[3];
    for (int step = 1; step <= 400; ++step) {
      const double angle = 2 * std::numbers::pi * step / 200;
      const double now = probe.At(3 * std::cos(angle) + 0.1, 1.5 * std::sin(2 * angle),
                                  step == 250 ? Values{.paths = {{"p", path}}} : Values())[2];
      ASSERT_NEAR(now - progress, 0.1, 0.1) << step;
      progress = now;
    }
    EXPECT_NEAR(progress, 2 * length, 0.02);
  }
}

TEST(Paths, ARobotJustBehindTheStartOfALapHasItAllBeforeIt) {
  for (const bool closed : {false, true}) {
    EXPECT_GT(PathProbe().At(3, -0.05, {.paths = {{"p", FigureEight(60, closed)}}})[3], 18);
  }
}

TEST(Paths, AreFollowedThroughACrossingAndBackAlongThemselves) {
  const std::string text =
      Edit(kUnicycle, "cost away = weight * sqrt(0.01 + (x - goal[0])^2 + (y - goal[1])^2)",
           "path p\ncost away = 200 * distance(p, x, y)^2 + remaining(p, x, y)\nstart x = 3\nstart "
           "yaw = 90 deg");
  Loop eight(text, {}, {.shared = {.paths = {{"p", FigureEight(80, false)}}}});
  double leftmost = 0;
  for (int step = 0; step < 450; ++step, eight.Tick())
    leftmost = std::min(leftmost, eight.state(0));
  EXPECT_LT(leftmost, -2.7);
  EXPECT_LT(std::hypot(eight.state(0) - 3, eight.state(1)), 0.2);

  Loop there_and_back(text, {}, {.shared = {.paths = {{"p", {{3, 0, 3, 4, 3, 0}}}}}});
  double farthest = 0;
  for (int step = 0; step < 250; ++step, there_and_back.Tick())
    farthest = std::max(farthest, there_and_back.state(1));
  EXPECT_GT(farthest, 3.5);
  EXPECT_LT(there_and_back.state(1), 0.2);
}

TEST(References, MoveOnWithTimeAndHoldTheirLastRow) {
  const auto controller = Open(
      "dt 1\nhorizon 2\nstate x\ncontrol u in [0, 0]\nreference r[2] = [7, 0]\nnext x = x\n"
      "cost sum = r[0] + r[1]\nterminal last = r[0]");
  EXPECT_THAT(StepAt(*controller, {0}, {}, 0).terms, AreNear({14, 7}));
  EXPECT_THAT(
      StepAt(*controller, {0}, {.references = {{"r", {{1, 100, 2, 0, 4, 0, 8, 0}}}}}, 5).terms,
      AreNear({103, 4}));
  EXPECT_THAT(StepAt(*controller, {0}, {}, 5.5).terms, AreNear({51.5 + 3, 6}));
  EXPECT_THAT(StepAt(*controller, {0}, {}, 7).terms, AreNear({12, 8}));
  Must(controller->Update({.references = {{"r", {{1, 0, 2, 0}}}}}));
  EXPECT_THAT(StepAt(*controller, {0}, {}, 50).terms, AreNear({3, 2}));
}

TEST_P(EitherPreset, ARampIsTrackedWithLittleLagAndAStepIsAnticipated) {
  const std::string text = Edit(kIntegrator, "param goal = 1", "reference goal = 0") +
                           "scene goal = where(time < 6, 0.5 * min(time, 4), 3)";
  Loop loop(text, {GetParam()});
  loop.Run(60);
  EXPECT_NEAR(loop.state(0), 1.5, GetParam() == "preset=auto" ? 1e-3 : 0.06);
  loop.Run(59);
  EXPECT_GT(loop.state(0), 2.3);
  loop.Run(30);
  EXPECT_NEAR(loop.state(0), 3, 0.06);
}

TEST(Utm, FarCoordinatesWorkAsNearOnesAndFloat32SaysThatItCannot) {
  const std::string text =
      kUnicycle + std::string(
                      "map m\npath p\ncost extra = m(x, y) + distance(p, x, y)^2\n"
                      "param origin = 0\nstart x = origin\nstart y = origin");
  const auto world = [](double origin) {
    Grid grid{origin - 1, origin - 1, 0.05, 100, 60};
    for (int i = 0; i < 6000; ++i)
      grid.cells.push_back(
          3 * std::exp(-(std::pow(i % 100 - 50, 2) + std::pow(i / 100.0 - 27, 2)) / 60));
    return Values{.params = {{"origin", {{origin}}}, {"goal", {{origin + 3, origin + 1}}}},
                  .maps = {{"m", grid}},
                  .paths = {{"p", {{origin, origin, origin + 3, origin + 1}}}}};
  };
  Loop near(text, {}, {.shared = world(0)}), far(text, {}, {.shared = world(5e6)});
  near.Run(120);
  far.Run(120);
  EXPECT_LT(std::hypot(far.state(0) - 5e6 - 3, far.state(1) - 5e6 - 1), 0.05);
  EXPECT_NEAR(far.plant->cost(), near.plant->cost(), 0.01 * near.plant->cost());

  const auto single = Open(kUnicycle, {"precision=float32"});
  EXPECT_THAT(single->Step({.state = std::vector<double>{0, 5e6, 0}}),
              FailsWith("float32 cannot resolve state 'y'"));
  EXPECT_THAT(StepAt(*single, {2e4, 0, 0}).warning,
              ::testing::HasSubstr("float32 cannot resolve state 'x'"));
  EXPECT_EQ(StepAt(*single, {20, 0, 0}).warning, "");
}

}  // namespace
}  // namespace trmpc::testing
