#pragma once

#include <algorithm>

#include "server/clock.h"

namespace trmpc::server {

// The mean CPU time of a session's steps. It is a mean over many, since under `auto` costly jobs
// take turns and the last few steps say little of the next.
class StepCost {
 public:
  // A step that was not `whole` ended early, and says nothing of how short the next may be.
  void Record(Clock::duration worked, bool whole) {
    if (!whole && worked <= mean_) return;
    count_ = std::min(count_ + 1, kRemembered);
    // The first may have had cold caches.
    if (count_ == 2) mean_ = std::min(mean_, worked);
    mean_ += (worked - mean_) / count_;
  }

  Clock::duration mean() const { return mean_; }

 private:
  static constexpr int kRemembered = 32;

  Clock::duration mean_ = {};
  int count_ = 0;
};

}  // namespace trmpc::server
