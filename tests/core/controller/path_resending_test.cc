#include <bit>
#include <random>

#include "tests/core/controller/routes.h"

namespace trmpc::testing {
namespace {

Path Rows() {
  Path path;
  for (int row = 0; row < 8; ++row) {
    const double from = 3.0 * (row % 2);
    path.points.insert(path.points.end(), {from, 0.25 * row, 3 - from, 0.25 * row});
  }
  return path;
}

// Laps of the circle alone, as an open path: every pass looks the same.
Path BareLaps(int laps) {
  const std::vector<double> points = Looped(laps).points;
  return {{points.begin() + 2, points.end() - 2}};
}

// The whole of each route is walked, and at every `period` steps the part from `behind` the point
// to `ahead` of it is sent, off by about `drift`.
void ExpectPlaceIsKept(double behind, double ahead, double drift, int period) {
  std::mt19937 random(2);
  std::normal_distribution<double> normal;
  int route = 0;
  for (const Path& whole : {Aisle(), Aisle(0.05), Looped(), Looped(3), BareLaps(3), Rows()}) {
    const PathIndex index(whole.points, false);
    PathReader reader;
    double start = 0;
    for (int step = 0; 0.08 * step < index.length(); ++step) {
      const double arc = 0.08 * step;
      Values values;
      if (step % period == 0) {
        start = std::max(arc - behind, 0.0);
        const double off = step == 0 ? 0 : drift;
        values = Route(Shifted(Resampled(whole, 0.02, start, arc + ahead),
                               {off * normal(random), off * normal(random)}));
      }
      // Resampling shortens corners, and at a turn back the later pass takes over early.
      ASSERT_NEAR(start + reader.At(index.PointAt(arc), values).progress, arc, 0.4)
          << "route " << route;
    }
    ++route;
  }
}

TEST(PathResending, AMovedPathKeepsThePlace) { ExpectPlaceIsKept(INFINITY, INFINITY, 0.01, 1); }

TEST(PathResending, ATrimmedPathKeepsThePlace) {
  for (const int period : {1, 30}) {
    ExpectPlaceIsKept(0, INFINITY, 0.01, period);
    ExpectPlaceIsKept(2, INFINITY, 0.01, period);
  }
}

TEST(PathResending, AnExtendedPathKeepsThePlace) {
  for (const int period : {1, 30}) ExpectPlaceIsKept(INFINITY, 4, 0.01, period);
}

TEST(PathResending, ASlidingWindowOfAPathKeepsThePlace) {
  for (const int period : {1, 30}) ExpectPlaceIsKept(2, 8, 0.01, period);
}

PathReader OnTheWayBack() {
  PathReader reader;
  reader.At({0, 0}, Route(Aisle()));
  reader.WalkTo({4, 0});
  EXPECT_NEAR(reader.WalkTo({2.5, 0}).progress, 5.5, 1e-9);
  return reader;
}

TEST(PathResending, ThePlaceSurvivesAJumpOfTheWholeFrame) {
  EXPECT_NEAR(OnTheWayBack().At({22.45, -7}, Route(Shifted(Aisle(), {20, -7}))).progress, 5.55,
              1e-9);
  EXPECT_NEAR(OnTheWayBack().At({2.5, 0}, Route(Shifted(Aisle(), {0, 0.6}))).progress, 5.5, 1e-9);
}

TEST(PathResending, ThePlaceSurvivesUpdatesAndACheckpointBetweenSteps) {
  PathReader reader = OnTheWayBack();
  Must(reader.controller->Update(Route(Shifted(Aisle(), {0, 0.01}))));
  Must(reader.controller->Update(Route(Resampled(Aisle(), 0.05, 1))));
  reader.controller = Must(SharedEngine().Restore(reader.controller->Save()));
  EXPECT_NEAR(reader.At({2.5, 0}).progress, 4.5, 1e-9);
}

// It holds a flag, then the foot's arc length, x and y.
TEST(PathResending, ThePlaceIsReadFromMemoryOfVersion1) {
  const auto checked = Must(CheckedProblem::Create(
      {"", kRouteFollower + std::string("map m\nrequire free: highest(m, x, y) < 1")}));
  LiveData data(checked->problem);
  data.Apply(Route(Aisle()));
  Evaluator evaluator(*checked, data);
  const std::vector<uint64_t> memory = {1, std::bit_cast<uint64_t>(5.5),
                                        std::bit_cast<uint64_t>(2.5), std::bit_cast<uint64_t>(0.0)};
  Archive archive(memory, 1);
  evaluator.Exchange(archive);
  ASSERT_TRUE(archive.finished());
  const std::vector<double> state = {2.4, 0.3, 0}, control = {0, 0};
  evaluator.Bind({state, control}, {}, 0);
  evaluator.FollowPaths();
  EXPECT_NEAR(evaluator.trackers()[kTrackerArc], 5.6, 1e-9);
  EXPECT_EQ(evaluator.trackers()[kTrackerLag], 0);
}

TEST(PathResending, AnotherPathIsSearchedWhole) {
  EXPECT_NEAR(OnTheWayBack().At({2.5, 0}, Route({{9, 9, 2.5, 9, 2.5, -3}})).progress, 15.5, 1e-9);
  EXPECT_NEAR(OnTheWayBack().At({2.5, 0}, Route({{2.5, 0, 2.5, 5, 2.5, -5}})).progress, 0, 1e-9);

  PathReader reversed;
  reversed.At({4, 0}, Route({{0, 0, 4, 0}}));
  EXPECT_NEAR(reversed.At({4, 0}, Route({{4, 0, 0, 0}})).progress, 0, 1e-9);

  PathReader next_field;  // The same shape, from where the last one ended
  next_field.At({0, 1.75}, Route(Rows()));
  EXPECT_NEAR(next_field.At({0, 1.75}, Route(Shifted(Rows(), {0, 1.75}))).progress, 0, 1e-9);
}

TEST(PathResending, AClosedPathKeepsItsLaps) {
  std::mt19937 random(6);
  std::normal_distribution<double> drift(0, 0.01);
  const Path square{{0, 0, 3, 0, 3, 3, 0, 3}, true};
  const PathIndex index(square.points, true);
  PathReader reader;
  for (int step = 0; step < 400; ++step) {
    const Path path =
        Shifted(step % 2 == 0 ? square : Resampled(square, 0.1), {drift(random), drift(random)});
    ASSERT_NEAR(reader.At(index.PointAt(0.1 * step), Route(path)).progress, 0.1 * step, 0.1);
  }
  const Path triangle{{3, 0.9, 0, 0.9, 0, -2}, true};
  EXPECT_NEAR(reader.At({2, 0.9}, Route(triangle)).progress, 1, 1e-9);
}

TEST(PathResending, ARobotDrivesALoopOnceWhileItsPathDrifts) {
  const Path path = Resampled(Looped(), 0.05);
  for (int run = 0; run < 3; ++run) {
    std::mt19937 random(run);
    std::normal_distribution<double> drift(0, 0.01);
    Loop loop(Edit(kRouteFollower, "strictness = 2", "strictness = 20"), {},
              {.shared = Route(path)}, "", run);
    loop.Tick();
    double top = 0;
    int ticks = 1;
    for (; ticks < 300 && std::hypot(loop.state(0) - 6, loop.state(1)) > 0.2; ++ticks) {
      Must(loop.controller->Update(Route(Shifted(path, {drift(random), drift(random)}))));
      loop.Tick();
      top = std::max(top, loop.state(1));
    }
    EXPECT_GT(top, 1.7);
    EXPECT_LT(ticks, 200);  // A second lap would take 230.
  }
}

}  // namespace
}  // namespace trmpc::testing
