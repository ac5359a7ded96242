#include "core/graph/path_index.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <random>

#include "tests/core/sampling/simd_targets.h"

namespace trmpc::testing {
namespace {

double DistanceToSegment(const double* s, double x, double y) {
  const double dx = x - s[kSegmentX], dy = y - s[kSegmentY];
  const double along =
      std::clamp(dx * s[kSegmentCos] + dy * s[kSegmentSin], 0.0, s[kSegmentLength]);
  return std::hypot(dx - along * s[kSegmentCos], dy - along * s[kSegmentSin]);
}

TEST(PathIndex, FindsWhatASearchOfEverySegmentInTheWindowFinds) {
  ForEachSimdTarget([] {
    std::mt19937 random(1);
    std::normal_distribution<double> normal;
    for (const int count : {2, 3, 17, 300, 3000}) {
      std::vector<double> points = {0, 0};
      for (double heading = 0; points.size() < 2 * count; heading += 0.3 * normal(random)) {
        points.insert(points.end(), {points.end()[-2] + 0.1 * std::cos(heading),
                                     points.back() + 0.1 * std::sin(heading)});
      }
      const PathIndex path(points, false);
      const auto segment = [&](int i) {
        return &path.table()[static_cast<size_t>(i) * kSegmentFields];
      };
      std::vector<double> x, y, progress, reach, found(64);
      while (x.size() < found.size()) {
        const double* from = segment(random() % (count - 1));
        x.push_back(from[kSegmentX] + normal(random));
        y.push_back(from[kSegmentY] + normal(random));
        progress.push_back(from[kSegmentStart]);
        reach.push_back(std::hypot(x.back() - from[kSegmentX], y.back() - from[kSegmentY]));
      }
      path.Nearest(x.data(), y.data(), progress.data(), reach.data(), found.size(), found.data());
      for (size_t i = 0; i < found.size(); ++i) {
        double nearest = INFINITY;
        for (int s = 0; s < count - 1; ++s) {
          if (std::abs(segment(s)[kSegmentStart] + 0.05 - progress[i]) > 3 * reach[i] + 0.05)
            continue;
          nearest = std::min(nearest, DistanceToSegment(segment(s), x[i], y[i]));
        }
        EXPECT_NEAR(DistanceToSegment(segment(found[i]), x[i], y[i]), nearest, 1e-9);
        EXPECT_EQ(path.Nearest(x[i], y[i], progress[i], reach[i]), found[i]);
      }
    }
  });
}

TEST(PathIndex, GivesASegmentForAnyInput) {
  const PathIndex path(std::vector<double>{0, 0, 0, 0, 1, 0, 1, 0, 1, 1}, true);
  EXPECT_DOUBLE_EQ(path.length(), 2 + std::sqrt(2));
  for (const double odd : std::vector<double>{NAN, INFINITY, -1e300}) {
    for (const int found :
         {path.Nearest(odd, 0, 0, 1), path.Nearest(0, 0, odd, 1), path.Nearest(0, 0, 0, odd)}) {
      EXPECT_TRUE(found >= 0 && found < 3);
    }
  }
}

}  // namespace
}  // namespace trmpc::testing
