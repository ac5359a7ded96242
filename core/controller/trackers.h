#pragma once

#include <span>
#include <vector>

#include "core/base/archive.h"
#include "core/controller/live_data.h"

namespace trmpc {

// The slots of a problem's trackers for one trajectory, and what is known of each path tracker's
// place. Allocates nothing after construction, except in CarryOver.
class Trackers {
 public:
  Trackers(const Problem& problem, const LiveData& data);

  std::span<double> slots() { return slots_; }

  // Whether path tracker `i` needs Place before it can follow its point.
  bool NeedsPlace(int i) const { return standings_[i] != Standing::kFollowing; }
  // Searches the whole path for `point`, unless the place that was carried over suits it.
  void Place(int i, Point point);
  // Takes the slots of the path trackers, or of the others, from `next`, which has all slots.
  void Move(bool on_paths, std::span<const double> next);
  // Keeps the trackers of a path at their places on the one that has replaced `old`.
  void CarryOver(int path, const PathIndex& old);
  void Forget();

  void Exchange(Archive& archive);

 private:
  enum class Standing { kLost, kFollowing, kCarriedOver };

  std::span<double> SlotsOf(const Tracker& tracker) {
    return slots().subspan(tracker.first_slot, tracker.next.size());
  }
  void ForEachOnPath(absl::FunctionRef<void(Standing&, std::span<double> slots)> visit);

  const std::vector<Tracker>& trackers_;
  const LiveData& data_;
  std::vector<double> slots_;
  std::vector<Standing> standings_;
};

}  // namespace trmpc
