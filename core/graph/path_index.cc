#include "core/graph/path_index.h"

#include <algorithm>
#include <cmath>

namespace trmpc {
namespace {

constexpr int kBranching = 4;
constexpr double kMeetingEnds = 0.02;  // Ends this close, as a share of the length, make a lap.
constexpr double kEndOfLap = 0.05;
constexpr double kTie = 1e-9;

struct Foot {
  double along;
  double x;
  double y;
  double distance;
};

Foot FootOnLine(double x0, double y0, double cos, double sin, double length, double x, double y) {
  const double along = std::clamp((x - x0) * cos + (y - y0) * sin, 0.0, length);
  const double foot_x = x0 + along * cos, foot_y = y0 + along * sin;
  return {along, foot_x, foot_y,
          std::sqrt((x - foot_x) * (x - foot_x) + (y - foot_y) * (y - foot_y))};
}

Foot FootOnSegment(const double* s, double x, double y) {
  return FootOnLine(s[kSegmentX], s[kSegmentY], s[kSegmentCos], s[kSegmentSin], s[kSegmentLength],
                    x, y);
}

std::array<double, 2> EndOf(const double* s) {
  return {s[kSegmentX] + s[kSegmentLength] * s[kSegmentCos],
          s[kSegmentY] + s[kSegmentLength] * s[kSegmentSin]};
}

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
      const Foot foot = FootOnLine(stretch.x, stretch.y, stretch.cos, stretch.sin, stretch.length,
                                   segment(i)[kSegmentX], segment(i)[kSegmentY]);
      stretch.slack = std::max(stretch.slack, foot.distance);
    }
    int part = 1;
    while (part * kBranching < end - first) part *= kBranching;
    for (int i = first; i < end; i += part) AddStretch(i, std::min(end, i + part));
  }
  stretch.after = static_cast<int32_t>(tree_.size());
  tree_[place] = stretch;
}

int PathIndex::Nearest(double x, double y, double progress, double reach) const {
  double segment = 0;
  Nearest(&x, &y, &progress, &reach, 1, &segment);
  return static_cast<int>(segment);
}

std::array<double, 3> PathIndex::Locate(double x, double y) const {
  Foot best = FootOnSegment(segment(0), x, y);
  double progress = best.along;
  for (int i = 1; i < segment_count(); ++i) {
    const Foot foot = FootOnSegment(segment(i), x, y);
    if (foot.distance + kTie < best.distance) {
      best = foot;
      progress = segment(i)[kSegmentStart] + foot.along;
    }
  }
  const double* first = segment(0);
  const auto [end_x, end_y] = EndOf(segment(segment_count() - 1));
  const double gap = std::hypot(end_x - first[kSegmentX], end_y - first[kSegmentY]);
  if (gap <= kMeetingEnds * length_ && progress >= (1 - kEndOfLap) * length_) {
    if (closed_) return {progress - length_, best.x, best.y};
    return {0, first[kSegmentX], first[kSegmentY]};
  }
  return {progress, best.x, best.y};
}

}  // namespace trmpc
