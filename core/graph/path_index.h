#pragma once

#include <array>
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

  // The nearest segment to (x, y) among those within 3 * reach of arc length `progress`. `reach` is
  // the distance from (x, y) to the path's point at `progress`. The window is wide enough to cut a
  // corner, and leaves out other passes over the same place. A tie goes to the later segment.
  int Nearest(double x, double y, double progress, double reach) const;

  // The same for `count` points at once, in SIMD.
  void Nearest(const double* x, const double* y, const double* progress, const double* reach,
               int count, double* segments) const;

  // Progress and nearest point for a robot with no past: over the whole path, the earliest of
  // equals. Just short of the end of a path that returns to its start, the robot is taken to be
  // starting.
  std::array<double, 3> Locate(double x, double y) const;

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
