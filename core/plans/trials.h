#pragma once

#include <algorithm>

#include "core/base/archive.h"

namespace trmpc {

// When to try refinement on a problem with contacts, where it often gains less than sampling does
// with the same work. While it gains more, it runs at every step; each trial after which it does
// not doubles the pause before the next. It counts steps and operations, never time, so that
// results do not depend on load.
class Trials {
 public:
  // Call once a step.
  bool IsDue() {
    if (wait_ == 0) return true;
    --wait_;
    return false;
  }

  // `surplus` is refinement's gain, less what sampling gained with as much work.
  void Record(double surplus) {
    surplus_ = std::clamp(surplus_ / 2 + surplus, -kLargest, kLargest);
    pause_ = surplus_ > 0 ? 0 : std::min(2 * pause_ + 1, kLongestPause);
    wait_ = pause_;
  }

  void Exchange(Archive& archive) {
    archive.Count(pause_, kLongestPause);
    archive.Count(wait_, kLongestPause);
    archive.Number(surplus_);
  }

 private:
  static constexpr int kLongestPause = 63;
  static constexpr double kLargest = 1e90;

  int pause_ = 0;
  int wait_ = 0;
  double surplus_ = 0;
};

}  // namespace trmpc
