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

// The path wanders, but never turns by as much as a corner may.
TEST(PathIndex, FindsWhatASearchOfEverySegmentInTheWindowFinds) {
  ForEachSimdTarget([] {
    std::mt19937 random(1);
    std::normal_distribution<double> normal;
    for (const int count : {2, 3, 17, 300, 3000}) {
      std::vector<double> points = {0, 0};
      for (double heading = 0; points.size() < 2 * count;
           heading = std::clamp(heading + 0.3 * normal(random), -0.7, 0.7)) {
        points.insert(points.end(), {points.end()[-2] + 0.1 * std::cos(heading),
                                     points.back() + 0.1 * std::sin(heading)});
      }
      const PathIndex path(points, false);
      const auto segment = [&](int i) {
        return &path.table()[static_cast<size_t>(i) * kSegmentFields];
      };
      constexpr int kMoves = 64;
      std::vector<PathIndex::Move> moves;
      std::vector<double> operands(size_t{6} * kMoves), found(kMoves);
      for (int i = 0; i < kMoves; ++i) {
        const double* from = segment(random() % (count - 1));
        const Point foot{from[kSegmentX], from[kSegmentY]},
            to{foot.x + normal(random), foot.y + normal(random)};
        moves.push_back({to, from[kSegmentStart], foot, 0.1});
        int row = 0;
        for (const double value : {to.x, to.y, from[kSegmentStart], foot.x, foot.y, 0.1})
          operands[kMoves * row++ + i] = value;
      }
      path.Nearest(operands.data(), kMoves, /*single=*/false, found.data());
      for (int i = 0; i < kMoves; ++i) {
        const auto [x, y] = moves[i].to;
        double nearest = INFINITY;
        for (int s = 0; s < count - 1; ++s)
          nearest = std::min(nearest, DistanceToSegment(segment(s), x, y));
        EXPECT_NEAR(DistanceToSegment(segment(found[i]), x, y), nearest, 1e-9);
        EXPECT_EQ(path.Nearest(moves[i]), found[i]);
      }
    }
  });
}

TEST(PathIndex, GivesASegmentForAnyInput) {
  const PathIndex path(std::vector<double>{0, 0, 0, 0, 1, 0, 1, 0, 1, 1}, true);
  EXPECT_DOUBLE_EQ(path.length(), 2 + std::sqrt(2));
  for (const double odd : std::vector<double>{NAN, INFINITY, -1e300}) {
    for (const int found :
         {path.Nearest({{odd, 0}, 0, {0, 0}, 1}), path.Nearest({{1, 1}, odd, {0, 0}, 1}),
          path.Nearest({{1, 1}, 0, {0, odd}, 1}), path.Nearest({{1, 1}, 0, {0, 0}, odd})}) {
      EXPECT_TRUE(found >= 0 && found < 3);
    }
  }
}

}  // namespace
}  // namespace trmpc::testing
