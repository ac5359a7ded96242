#include "core/controller/trackers.h"

#include <algorithm>
#include <cmath>

#include "core/base/limits.h"
#include "core/graph/path_carry.h"

namespace trmpc {
namespace {

// A path that has moved by this share of its length is the same path, wherever the robot is.
constexpr double kDrift = 0.02;

Point FootOf(std::span<const double> slots) { return {slots[kTrackerFootX], slots[kTrackerFootY]}; }
Point PointOf(std::span<const double> slots) { return {slots[kTrackerX], slots[kTrackerY]}; }

void Write(std::span<double> slots, double arc, Point foot, Point point, double lag) {
  std::ranges::copy(std::array{arc, foot.x, foot.y, point.x, point.y, lag}, slots.begin());
}

}  // namespace

Trackers::Trackers(const Problem& problem, const LiveData& data)
    : trackers_(problem.trackers),
      data_(data),
      slots_(problem.tracker_slots()),
      standings_(trackers_.size()) {}

void Trackers::Place(int i, Point point) {
  const PathIndex& path = data_.path(trackers_[i].path);
  const std::span<double> slots = SlotsOf(trackers_[i]);
  const bool carried = std::exchange(standings_[i], Standing::kFollowing) == Standing::kCarriedOver;
  const double away = Distance(point, FootOf(slots));
  const double expected = Distance(PointOf(slots), FootOf(slots)) + kDrift * path.length();
  if (carried && away <= expected) return;
  const PathIndex::Place nearest = path.Locate(point);
  if (carried) {
    // The robot may have gone far in this tick. If not, the path is a copy that lies elsewhere.
    const PathIndex::Place followed =
        path.Follow({point, slots[kTrackerArc], FootOf(slots), Distance(point, PointOf(slots))});
    if (Distance(point, followed.point) <= expected + Distance(point, nearest.point)) return;
  }
  Write(slots, nearest.arc, nearest.point, point, 0);
}

void Trackers::Move(bool on_paths, std::span<const double> next) {
  for (size_t i = 0; i < trackers_.size(); ++i) {
    if (trackers_[i].on_path() != on_paths) continue;
    const std::span<double> slots = SlotsOf(trackers_[i]);
    std::ranges::copy(next.subspan(trackers_[i].first_slot, slots.size()), slots.begin());
    if (std::ranges::all_of(slots, [](double slot) { return std::abs(slot) <= kMaxMagnitude; }))
      continue;
    std::ranges::fill(slots, 0);  // A point that was NaN once must not be lost for good.
    standings_[i] = Standing::kLost;
  }
}

void Trackers::CarryOver(int path, const PathIndex& old) {
  for (size_t i = 0; i < trackers_.size(); ++i) {
    if (trackers_[i].path != path || standings_[i] == Standing::kLost) continue;
    const std::span<double> slots = SlotsOf(trackers_[i]);
    const std::optional<double> arc = trmpc::CarryOver(old, slots[kTrackerArc], data_.path(path));
    standings_[i] = arc ? Standing::kCarriedOver : Standing::kLost;
    if (!arc) continue;
    // The point goes with the path, so that its next move counts as one along the path.
    const Point foot = data_.path(path).PointAt(*arc);
    Write(slots, *arc, foot, PointOf(slots) - (FootOf(slots) - foot), slots[kTrackerLag]);
  }
}

void Trackers::Forget() { std::ranges::fill(standings_, Standing::kLost); }

void Trackers::ForEachOnPath(absl::FunctionRef<void(Standing&, std::span<double>)> visit) {
  for (size_t i = 0; i < trackers_.size(); ++i) {
    if (trackers_[i].on_path()) visit(standings_[i], SlotsOf(trackers_[i]));
  }
}

// The trackers of `highest` need no saving: a plan's step 0 has no step before it.
void Trackers::Exchange(Archive& archive) {
  archive.Field("path trackers", [&] {
    ForEachOnPath([&](Standing& standing, auto) {
      archive.Count(standing, static_cast<int>(Standing::kCarriedOver));
    });
    ForEachOnPath(
        [&](Standing&, std::span<double> slots) { archive.Numbers(slots.first(kTrackerX)); });
  });
  const bool has_points = archive.NewField("tracked points", [&] {
    ForEachOnPath(
        [&](Standing&, std::span<double> slots) { archive.Numbers(slots.subspan(kTrackerX)); });
  });
  if (has_points) return;
  ForEachOnPath([](Standing&, std::span<double> slots) {
    Write(slots, slots[kTrackerArc], FootOf(slots), FootOf(slots), 0);
  });
}

}  // namespace trmpc
