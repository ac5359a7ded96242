#include "core/graph/path_index.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <ranges>

namespace trmpc {
namespace {

constexpr int kBranching = 4;
constexpr double kMeetingEnds = 0.02;  // Ends this close, as a share of the length, make a lap.
constexpr double kEndOfLap = 0.05;
constexpr double kTie = 1e-9;
constexpr double kRelativeTie = 1e-15;  // For the rounding of far coordinates

struct Foot {
  double along;
  Point point;
  double distance;
};

Foot FootOnLine(Point start, double cos, double sin, double length, Point point) {
  const double along =
      std::clamp((point.x - start.x) * cos + (point.y - start.y) * sin, 0.0, length);
  const Point foot{start.x + along * cos, start.y + along * sin};
  return {along, foot, Distance(point, foot)};
}

Foot FootOnSegment(const double* s, Point point) {
  return FootOnLine({s[kSegmentX], s[kSegmentY]}, s[kSegmentCos], s[kSegmentSin], s[kSegmentLength],
                    point);
}

Point PointOn(const double* s, double along) {
  return {s[kSegmentX] + along * s[kSegmentCos], s[kSegmentY] + along * s[kSegmentSin]};
}

Point EndOf(const double* s) { return PointOn(s, s[kSegmentLength]); }

}  // namespace

PathIndex::PathIndex(std::span<const double> points, bool closed) : closed_(closed) {
  const size_t size = points.size();
  table_.reserve(size / 2 * kSegmentFields);
  for (size_t i = 2; i < size + (closed ? 2 : 0); i += 2) {
    AddSegment(points[i - 2], points[i - 1], points[i % size], points[i % size + 1]);
  }
  if (table_.empty()) table_ = {points[0], points[1], 1, 0, 0, 0, 0};
  AddStretch(0, segment_count());
  tree_.shrink_to_fit();
}

void PathIndex::AddSegment(double x0, double y0, double x1, double y1) {
  const double dx = x1 - x0, dy = y1 - y0, length = std::hypot(dx, dy);
  if (length == 0) return;
  table_.insert(table_.end(),
                {x0, y0, dx / length, dy / length, length, length_, std::atan2(dy, dx)});
  length_ += length;
}

void PathIndex::AddStretch(int first, int end) {
  const double* head = segment(first);
  const double* tail = segment(end - 1);
  const double half_span = (tail[kSegmentStart] + tail[kSegmentLength] - head[kSegmentStart]) / 2;
  Stretch stretch{head[kSegmentX],
                  head[kSegmentY],
                  head[kSegmentCos],
                  head[kSegmentSin],
                  head[kSegmentLength],
                  0,
                  head[kSegmentStart] + half_span,
                  half_span,
                  first};
  const size_t place = tree_.size();
  tree_.emplace_back();
  if (end - first > 1) {
    const auto [end_x, end_y] = EndOf(tail);
    stretch.segment = -1;
    stretch.length = std::hypot(end_x - stretch.x, end_y - stretch.y);
    if (stretch.length > 0) {
      stretch.cos = (end_x - stretch.x) / stretch.length;
      stretch.sin = (end_y - stretch.y) / stretch.length;
    }
    for (int i = first + 1; i < end; ++i) {
      const Foot foot = FootOnLine({stretch.x, stretch.y}, stretch.cos, stretch.sin, stretch.length,
                                   PointOn(segment(i), 0));
      stretch.slack = std::max(stretch.slack, foot.distance);
    }
    int part = 1;
    while (part * kBranching < end - first) part *= kBranching;
    for (int i = first; i < end; i += part) AddStretch(i, std::min(end, i + part));
  }
  stretch.after = static_cast<int32_t>(tree_.size());
  tree_[place] = stretch;
}

int PathIndex::Nearest(const Move& move) const {
  const std::array operands = {move.to.x,   move.to.y,   move.arc,
                               move.foot.x, move.foot.y, move.moved};
  double segment = 0;
  Nearest(operands.data(), 1, /*single=*/false, &segment);
  return static_cast<int>(segment);
}

PathIndex::Place PathIndex::Follow(const Move& move) const {
  const double* found = segment(Nearest(move));
  const Foot foot = FootOnSegment(found, move.to);
  return {found[kSegmentStart] + foot.along, foot.point};
}

PathIndex::Place PathIndex::Locate(Point point) const {
  const double tie = kTie + kRelativeTie * (std::abs(point.x) + std::abs(point.y));
  Foot best = FootOnSegment(segment(0), point);
  double arc = best.along;
  for (int i = 1; i < segment_count(); ++i) {
    const Foot foot = FootOnSegment(segment(i), point);
    if (foot.distance + tie < best.distance) {
      best = foot;
      arc = segment(i)[kSegmentStart] + foot.along;
    }
  }
  const Point start = PointOn(segment(0), 0);
  const double gap = Distance(start, EndOf(segment(segment_count() - 1)));
  if (gap <= kMeetingEnds * length_ && arc >= (1 - kEndOfLap) * length_)
    return closed_ ? Place{arc - length_, best.point} : Place{0, start};
  return {arc, best.point};
}

std::vector<double> PathIndex::NearestPasses(Point point, int most) const {
  std::vector<std::pair<double, double>> passes;  // Distance and arc length
  bool approaching = true;
  for (int i = 0; i < segment_count(); ++i) {
    const Foot foot = FootOnSegment(segment(i), point);
    const bool goes_on = foot.along == segment(i)[kSegmentLength] && i + 1 < segment_count();
    if (!goes_on && (approaching || foot.along > 0))
      passes.emplace_back(foot.distance, segment(i)[kSegmentStart] + foot.along);
    approaching = goes_on;
  }
  std::vector<double> arcs(std::min<size_t>(most, passes.size()));
  std::ranges::partial_sort(passes, passes.begin() + std::ssize(arcs));
  for (size_t i = 0; i < arcs.size(); ++i) arcs[i] = passes[i].second;
  return arcs;
}

bool PathIndex::TurnsBack(double from, double to, double tolerance) const {
  constexpr int kSamples = 17;
  std::array<Point, kSamples> points;
  std::array<std::array<double, kSamples>, kSamples> apart;
  for (int last = 0; last < kSamples; ++last) {
    points[last] = PointAt(from + (to - from) * last / (kSamples - 1));
    for (int first = last - 1; first >= 0; --first) {
      apart[first][last] = Distance(points[first], points[last]);
      for (int via = first + 1; via < last; ++via) {
        if (apart[first][via] + apart[via][last] >
            kMostArcPerChord * apart[first][last] + tolerance)
          return true;
      }
    }
  }
  // A U-turn is two corners, and can be cut no deeper than they can one by one.
  constexpr double kMostArcPerUTurn = 2;
  constexpr double kOpposed = -0.8;  // The cosine of 143 degrees, a turn that no corner makes
  const double arc = std::abs(to - from), piece = arc / (kSamples - 1);
  const Point out = points[1] - points[0], back = points[kSamples - 1] - points[kSamples - 2];
  const double out_length = apart[0][1], back_length = apart[kSamples - 2][kSamples - 1];
  const bool jitters = 2 * std::min(out_length, back_length) < piece;
  return !jitters && out.x * back.x + out.y * back.y < kOpposed * out_length * back_length &&
         arc > kMostArcPerUTurn * apart[0][kSamples - 1];
}

double PathIndex::InLap(double arc) const {
  return std::clamp(period() > 0 ? arc - length_ * std::floor(arc / length_) : arc, 0.0, length_);
}

Point PathIndex::PointAt(double arc) const {
  arc = InLap(arc);
  const auto later = std::views::iota(1, segment_count());
  const auto has_begun = [&](int i) { return segment(i)[kSegmentStart] <= arc; };
  const double* found =
      segment(static_cast<int>(std::ranges::partition_point(later, has_begun) - later.begin()));
  return PointOn(found, arc - found[kSegmentStart]);
}

}  // namespace trmpc
