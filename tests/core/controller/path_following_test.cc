#include <random>

#include "tests/core/codegen/kernels.h"
#include "tests/core/controller/routes.h"

namespace trmpc::testing {
namespace {

TEST(PathFollowing, StrayingReachesNoOtherPassAtAnySpacingOrOrigin) {
  for (const double origin : {0.0, 5e6}) {
    for (const Path& path :
         {Aisle(), Resampled(Aisle(), 0.05), Aisle(0.4), Resampled(Aisle(0.4), 0.01)}) {
      PathReader reader;
      reader.At({origin, origin}, Route(Shifted(path, {origin, origin})));
      for (const auto& [x, y] :
           std::vector<Point>{{1.2, 0}, {1.2, 1.9}, {3, 0.4}, {3, -30}, {3.5, 0.4}})
        EXPECT_NEAR(reader.WalkTo({origin + x, origin + y}).progress, x, 1e-6);
      EXPECT_NEAR(reader.At({origin + 3.5, origin - 5}).progress, 3.5, 1e-6);  // Nor does a leap.
    }
  }
}

TEST(PathFollowing, ASpurOrALoopIsNoCorner) {
  PathReader spur;
  spur.At({0, 0}, Route({{0, 0, 2, 0, 1, 0, 1, 9}}));
  spur.WalkTo({1, 0});
  EXPECT_NEAR(spur.WalkTo({1, 3}).progress, 1, 1e-9);

  Path path = Looped();
  path.points.end()[-2] = 20;
  PathReader loop;
  loop.At({0, 0}, Route(path));
  EXPECT_LT(loop.WalkTo({9, 0}).progress, 3 + std::numbers::pi / 2);
}

TEST(PathFollowing, ACornerMayBeCutAndProgressCatchesUp) {
  for (const double degrees : {45, 90, 135}) {
    const double angle = degrees * std::numbers::pi / 180;
    const auto beyond = [&](double by) {
      return Point{4 - by * std::cos(angle), by * std::sin(angle)};
    };
    const Path corner{{0, 0, 4, 0, beyond(4).x, beyond(4).y}};
    for (const Path& path : {corner, Resampled(corner, 0.02)}) {
      PathReader reader;
      reader.At({3, 0}, Route(path));
      EXPECT_NEAR(reader.WalkTo(beyond(1)).distance, 0, 1e-9) << degrees;
      EXPECT_NEAR(reader.WalkTo(beyond(2)).progress, 6, 1e-9) << degrees;
    }
  }
}

TEST(PathFollowing, TheJitterOfARecordedStopIsLeftBehind) {
  std::mt19937 random(3);
  std::normal_distribution<double> jitter(0, 0.005);
  Path path{{0, 0}};
  for (int i = 0; i < 100; ++i)
    path.points.insert(path.points.end(), {2 + jitter(random), jitter(random)});
  path.points.insert(path.points.end(), {6, 0});
  PathReader reader;
  reader.At({0, 0}, Route(path));
  EXPECT_LT(reader.WalkTo({2.8, 0}).distance, 0.02);
  EXPECT_NEAR(reader.WalkTo({6, 0}).progress, PathIndex(path.points, false).length(), 1e-9);
}

TEST(PathFollowing, TheSpacingOfPointsMakesNoDifference) {
  const Path rows{{0, 0, 3, 0, 3, 0.5, 0, 0.5, 0, 1, 3, 1, 3, 3, 1, 3, 1, -1}};
  std::mt19937 random(9);
  std::normal_distribution<double> sway(0, 0.15);
  const PathIndex index(rows.points, false);
  for (int trial = 0; trial < 10; ++trial) {
    PathReader sparse, dense;
    sparse.At({0, 0}, Route(rows));
    dense.At({0, 0}, Route(Resampled(rows, 0.025)));
    for (int step = 0; step < 180; ++step) {
      const Point on = index.PointAt(0.1 * step), near{on.x + sway(random), on.y + sway(random)};
      ASSERT_NEAR(sparse.At(near).progress, dense.At(near).progress, 1e-6) << trial << " " << step;
    }
  }
}

TEST(PathFollowing, KernelsAgreeWithTheEvaluatorRoundAnAislesEnd) {
  ForEachKernelKind([](const Target& target, bool single) {
    KernelUnderTest kernel(
        "dt 1\nhorizon 12\nstate x, y\ncontrol dx, dy in [-1, 1]\nnext x = x + dx\nnext y = y + "
        "dy\n"
        "path route\ncost c = progress(route, x, y) + distance(route, x, y)",
        target, single);
    kernel.Begin({3.5, 0.1}, Route(Resampled(Aisle(0.4), 0.1)));
    std::mt19937 random(4);
    std::normal_distribution<double> move(0, 0.2);
    std::vector<std::vector<double>> plans(70, std::vector<double>(24));
    for (std::vector<double>& plan : plans)
      std::ranges::generate(plan, [&] { return move(random); });
    const std::vector<Score> scores = kernel.Evaluate(plans);
    for (size_t i = 0; i < plans.size(); ++i)
      EXPECT_NEAR(scores[i].cost, kernel.PlainCost(plans[i]), single ? 1e-3 : 1e-9) << i;
  });
}

TEST(PathFollowing, ARobotDrivesToTheEndOfAnAisle) {
  const Path spur{{0, 0, 4, 0, 3, 0, 3, 4}};
  for (const Path& corners : {Aisle(), Aisle(0.05), Aisle(0.4), spur}) {
    for (const Path& path : {corners, Resampled(corners, 0.05)}) {
      Loop loop(kRouteFollower, {}, {.shared = Route(path)});
      const auto arrived = [&] {
        return Distance({loop.state(0), loop.state(1)},
                        {path.points.end()[-2], path.points.back()}) < 0.2;
      };
      double farthest = 0;
      for (int tick = 0; tick < 300 && !arrived(); ++tick, loop.Tick())
        farthest = std::max(farthest, loop.state(0));
      EXPECT_GT(farthest, 3.7) << ::testing::PrintToString(corners.points);
      EXPECT_TRUE(arrived()) << ::testing::PrintToString(corners.points);
    }
  }
}

}  // namespace
}  // namespace trmpc::testing
