#pragma once

#include <ctime>

#include "server/clock.h"

namespace trmpc::server {

// A clock for the running job alone: this thread's CPU time, without the jobs that it has yielded
// to. By the wall clock, a job that once yielded would look long, and so yield ever more.
class JobTime {
 public:
  static Clock::duration Now() {
    timespec time = {};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec) - yielded_;
  }

  // Runs another job while this clock stands still.
  template <typename Other>
  static void Yield(const Other& other) {
    const Clock::duration before = Now();
    other();
    const Clock::duration after = Now();
    yielded_ += after - before;
  }

 private:
  static inline thread_local Clock::duration yielded_ = {};
};

}  // namespace trmpc::server
