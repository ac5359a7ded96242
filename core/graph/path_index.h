#pragma once

#include <cmath>
#include <cstdint>
#include <span>
#include <vector>

namespace trmpc {

// The columns of a path's table, which has a row a segment.
enum SegmentField {
  kSegmentX,
  kSegmentY,
  kSegmentCos,
  kSegmentSin,
  kSegmentLength,
  kSegmentStart,  // Arc length from the path's first point
  kSegmentHeading,
  kSegmentFields
};

// A stretch of path is a corner, and may be cut, while it is at most this many times as long as the
// straight line between its ends. That allows corners down to 39 degrees.
inline constexpr double kMostArcPerChord = 3;

struct Point {
  double x = 0;
  double y = 0;
};
inline Point operator-(Point a, Point b) { return {a.x - b.x, a.y - b.y}; }
inline double Distance(Point a, Point b) {
  const Point apart = a - b;
  return std::sqrt(apart.x * apart.x + apart.y * apart.y);
}

// A polyline, with a tree over its segments for nearest-point searches. Immutable.
class PathIndex {
 public:
  // A stretch of the path: its chord, and how far the path strays from that. The tree is stored in
  // path order, each stretch followed by its parts.
  struct Stretch {
    double x, y, cos, sin, length;
    double slack;
    double middle, half_span;  // In arc length
    int32_t segment;           // -1 unless it is a single segment
    int32_t after;             // The next stretch that is not one of its parts
  };

  // `points` holds x0, y0, x1, y1, ...: finite, and at least one point. Repeats are skipped.
  PathIndex(std::span<const double> points, bool closed);

  struct Place {
    double arc;
    Point point;
  };

  // A point's step. Its foot is the path's nearest point, as followed so far.
  struct Move {
    Point to;
    double arc;  // Of the last foot
    Point foot;
    double moved;  // How far the point itself went
  };

  // The segment of the new foot: the nearest one that can be reached from the last foot over a
  // stretch that is a corner, or straighter. So other passes over the same place stay out of reach
  // however the point strays. A tie goes to the later segment.
  int Nearest(const Move& move) const;
  // The same for `count` moves at once, in SIMD. `operands` holds `count` of each number of Move in
  // turn, and `single` says that they were rounded to float32.
  void Nearest(const double* operands, int count, bool single, double* segments) const;
  // The new foot itself, without laps.
  Place Follow(const Move& move) const;

  // The foot of a point with no past: over the whole path, the earliest of equals. Just short of
  // the end of a path that returns to its start, the robot is taken to be starting.
  Place Locate(Point point) const;

  // The arc lengths where the path comes nearest to `point` and then leaves it again: the `most`
  // nearest of these.
  std::vector<double> NearestPasses(Point point, int most) const;

  // Whether the path between two arc lengths goes out and comes back, by more than `tolerance`
  // beyond what a corner does.
  bool TurnsBack(double from, double to, double tolerance) const;

  // `arc` without its laps; on an open path, clamped to the ends.
  double InLap(double arc) const;
  Point PointAt(double arc) const;

  double length() const { return length_; }
  double period() const { return closed_ ? length_ : 0; }
  std::span<const double> table() const { return table_; }
  std::span<const Stretch> tree() const { return tree_; }

 private:
  int segment_count() const { return static_cast<int>(table_.size() / kSegmentFields); }
  const double* segment(int i) const { return &table_[static_cast<size_t>(i) * kSegmentFields]; }
  void AddSegment(double x0, double y0, double x1, double y1);
  void AddStretch(int first, int end);

  bool closed_;
  double length_ = 0;
  std::vector<double> table_;
  std::vector<Stretch> tree_;
};

}  // namespace trmpc
