#pragma once

#include <algorithm>
#include <chrono>
#include <thread>

namespace trmpc {

// Waking a sleeping core takes as long as a small step. So a thread that expects a message soon
// looks for it in a loop before it sleeps. Where that does not pay, it is tried ever more rarely.
class Spinner {
 public:
  using Clock = std::chrono::steady_clock;

  // Calls `look` until it returns true, for at most `limit`. Returns whether it did.
  template <typename Look>
  bool Spin(Clock::duration limit, const Look& look) {
    if (limit <= Clock::duration::zero()) return false;
    if (turns_to_skip_ > 0) {
      --turns_to_skip_;
      return false;
    }
    const Clock::time_point end = Clock::now() + limit;
    // gRPC skips one poll after a completion. What two looks find says nothing about waiting.
    for (int looks = 0; looks < 2; ++looks) {
      if (look()) return true;
    }
    while (true) {
      std::this_thread::yield();  // The other side may be waiting for this very core.
      if (Clock::now() >= end) break;
      if (!look()) continue;
      pause_ /= 2;
      return true;
    }
    turns_to_skip_ = pause_;
    pause_ = std::min(2 * pause_ + 1, kLongestPause);
    return false;
  }

  static constexpr int kLongestPause = 255;

 private:
  int pause_ = 0;
  int turns_to_skip_ = 0;
};

}  // namespace trmpc
