#pragma once

#include <atomic>
#include <functional>
#include <map>
#include <mutex>
#include <optional>
#include <set>

#include "server/clock.h"
#include "trmpc/step.h"

namespace trmpc::server {

struct Job {
  Clock::time_point deadline;
  Clock::duration expected;            // How long it will probably run
  std::function<void(Executor&)> run;  // Must not throw. The executor lends it threads.
  bool stops_at_deadline = false;
  uint64_t session = 0;  // Its id, if the job is a step
};

// Waiting jobs, earliest deadline first. Thread-safe.
class JobQueue {
 public:
  void Push(Job job);

  // The most urgent job among those expected to take at most `longest`, if it is due by `latest`.
  std::optional<Job> Pop(Clock::duration longest = Clock::duration::max(),
                         Clock::time_point latest = Clock::time_point::max());

  bool empty() const { return size_ == 0; }
  size_t size() const { return size_; }

 private:
  static constexpr Clock::duration kNone = Clock::duration::max();

  std::mutex mutex_;
  std::multimap<Clock::time_point, Job> jobs_;
  std::multiset<Clock::duration> lengths_;
  // These let a step look between chunks without a lock.
  std::atomic<Clock::duration> shortest_ = kNone;
  std::atomic<size_t> size_ = 0;
};

}  // namespace trmpc::server
