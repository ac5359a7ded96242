#pragma once

#include <functional>
#include <list>
#include <mutex>
#include <utility>

namespace trmpc::server {

// A lock that blocks no thread: its holders take turns, and a turn may span threads.
class Turnstile {
 public:
  static constexpr size_t kMostWaiting = 16;

  // Calls `begin` now, or when the earlier turns have left. False if too many wait.
  template <typename Begin>
  bool Enter(Begin begin) {
    std::unique_lock lock(mutex_);
    if (std::exchange(taken_, true)) {
      if (waiting_.size() >= kMostWaiting) return false;
      waiting_.emplace_back(std::move(begin));
      return true;
    }
    lock.unlock();
    begin();
    return true;
  }

  void Leave() {
    std::unique_lock lock(mutex_);
    taken_ = !waiting_.empty();
    if (!taken_) return;
    const std::function<void()> begin = std::move(waiting_.front());
    waiting_.pop_front();
    lock.unlock();
    begin();
  }

  bool taken() const {
    std::lock_guard lock(mutex_);
    return taken_;
  }

 private:
  mutable std::mutex mutex_;
  bool taken_ = false;
  std::list<std::function<void()>> waiting_;
};

}  // namespace trmpc::server
