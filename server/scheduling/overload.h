#pragma once

#include <mutex>

#include "server/clock.h"

namespace trmpc::server {

// Tells when cutting steps short no longer keeps up, so that most recent steps wait well past their
// budget. That shows what Admission cannot see: cores that are taken by others. Thread-safe.
class OverloadDetector {
 public:
  static constexpr Clock::duration kWindow = std::chrono::milliseconds(100);

  void Record(Clock::time_point now, Clock::duration waited, Clock::duration budget) {
    std::lock_guard lock(mutex_);
    if (now - window_start_ > kWindow) {
      if (steps_ >= kFewestSteps && 2 * late_ > steps_ && now - window_start_ < kHold) {
        until_ = now + kHold;
      }
      window_start_ = now;
      steps_ = late_ = 0;
    }
    ++steps_;
    late_ += waited > std::max(budget + budget / 4, kHarmlessWait);
  }

  bool Overloaded(Clock::time_point now) const {
    std::lock_guard lock(mutex_);
    return now < until_;
  }

 private:
  static constexpr int kFewestSteps = 8;
  static constexpr Clock::duration kHold = 5 * kWindow;
  // So that a client cannot shut others out by naming a tiny budget.
  static constexpr Clock::duration kHarmlessWait = std::chrono::milliseconds(1);

  mutable std::mutex mutex_;
  Clock::time_point window_start_;
  Clock::time_point until_;
  int steps_ = 0;
  int late_ = 0;
};

}  // namespace trmpc::server
