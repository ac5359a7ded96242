#pragma once

#include <cmath>
#include <numbers>
#include <vector>

#include "core/graph/path_index.h"
#include "tests/support/robots.h"

namespace trmpc::testing {

// A robot that drives a route, and gains by every metre of it that it can leave out.
inline constexpr char kRouteFollower[] = R"(
dt 0.1
horizon 30
state x, y, yaw
control v in [-0.35, 0.8] rate [-2, 2]
control w in [-1.9, 1.9] rate [-3.5, 3.5]
param strictness = 2
path route
der x = v * cos(yaw)
der y = v * sin(yaw)
der yaw = w
cost off_route = strictness * distance(route, x, y)^2
cost behind = remaining(route, x, y)
cost effort = 0.1 * w^2 + 2 * min(v, 0)^2
terminal progress = 10 * behind
)";

inline Values Route(Path path) { return {.paths = {{"route", std::move(path)}}}; }

// The part of `path` between two arc lengths, with points about `spacing` apart.
inline Path Resampled(const Path& path, double spacing, double from = 0, double to = INFINITY) {
  const PathIndex index(path.points, path.closed);
  to = std::min(to, index.length());
  const auto pieces = static_cast<int>(std::round((to - from) / spacing));
  Path result{.closed = path.closed};
  for (int i = 0; i < pieces + !path.closed; ++i) {
    const Point point = index.PointAt(from + (to - from) * i / pieces);
    result.points.insert(result.points.end(), {point.x, point.y});
  }
  return result;
}

inline Path Shifted(Path path, Point by) {
  for (size_t i = 0; i < path.points.size(); ++i) path.points[i] += i % 2 == 0 ? by.x : by.y;
  return path;
}

// 4 m down an aisle, back to 1 m, and off to the side.
inline Path Aisle(double beside = 0) { return {{0, 0, 4, 0, 4, beside, 1, beside, 1, 2}}; }

// 6 m straight on, with laps of a circle of radius 1 half way.
inline Path Looped(int laps = 1) {
  Path path{{0, 0}};
  for (int i = 0; i <= 120 * laps; ++i) {
    const double angle = std::numbers::pi * i / 60;
    path.points.insert(path.points.end(), {3 + std::sin(angle), 1 - std::cos(angle)});
  }
  path.points.insert(path.points.end(), {6, 0});
  return path;
}

// Reads the path functions at a point that a test moves by hand.
class PathReader {
 public:
  struct Reading {
    double progress, distance;
  };

  Reading At(Point point, Values values = {}) {
    at_ = point;
    const std::vector<double> terms =
        StepAt(*controller, {point.x, point.y}, std::move(values)).terms;
    return {terms[0], terms[1]};
  }

  // In steps of about 5 cm, none of which may gain more than 3 times that.
  Reading WalkTo(Point to) {
    const Point from = at_;
    const int steps = static_cast<int>(std::ceil(Distance(from, to) / 0.05));
    Reading last = At(from);
    for (int i = 1; i <= steps; ++i) {
      const Reading now =
          At({from.x + (to.x - from.x) * i / steps, from.y + (to.y - from.y) * i / steps});
      EXPECT_LE(std::abs(now.progress - last.progress), 3 * Distance(from, to) / steps + 1e-6);
      last = now;
    }
    return last;
  }

  std::unique_ptr<Controller> controller = Open(
      "dt 1\nhorizon 1\nstate x, y\ncontrol u in [0, 0]\nnext x = x\nnext y = y\npath route\n"
      "cost along = progress(route, x, y)\ncost away = distance(route, x, y)",
      {"samples=1", "refine=0"});

 private:
  Point at_;
};

}  // namespace trmpc::testing
