#pragma once

#include <absl/status/status.h>

#include <atomic>
#include <memory>
#include <mutex>
#include <vector>

#include "server/clock.h"
#include "server/wire/watch.pb.h"

namespace trmpc::server {

// A call that waits for one frame of a session.
class Viewer {
 public:
  virtual ~Viewer() = default;
  virtual uint64_t version() const = 0;  // As in its request
  virtual void Show(const watch::Frame& frame) = 0;
  virtual void Refuse(const absl::Status& status) = 0;
};

// Those who wait for a session's next frame, and how soon they may have it. However many they are
// and however costly frames are, these take a small share of the session's time. Thread-safe.
class Audience {
 public:
  static constexpr Clock::duration kShortestPause = std::chrono::milliseconds(30);
  static constexpr int kPausePerWork = 40;

  // A viewer leaves by being destroyed.
  void Join(std::weak_ptr<Viewer> viewer) {
    std::lock_guard lock(mutex_);
    std::erase_if(viewers_, [](const auto& earlier) { return earlier.expired(); });
    viewers_.push_back(std::move(viewer));
    anyone_ = true;
  }

  bool IsDue() const { return anyone_ && Clock::now() >= next_frame_.load(); }

  std::vector<std::shared_ptr<Viewer>> TakeViewers() {
    std::vector<std::shared_ptr<Viewer>> present;
    std::lock_guard lock(mutex_);
    for (const std::weak_ptr<Viewer>& viewer : std::exchange(viewers_, {})) {
      if (auto alive = viewer.lock()) present.push_back(std::move(alive));
    }
    anyone_ = false;
    return present;
  }

  void PauseAfter(Clock::duration work) {
    next_frame_ = Clock::now() + std::max(kShortestPause, kPausePerWork * work);
  }

 private:
  std::mutex mutex_;
  std::vector<std::weak_ptr<Viewer>> viewers_;
  std::atomic<bool> anyone_ = false;
  std::atomic<Clock::time_point> next_frame_;
};

}  // namespace trmpc::server
