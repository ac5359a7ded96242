#pragma once

#include "server/scheduling/job_queue.h"
#include "server/scheduling/pool.h"

namespace trmpc::server {

// Decides where a job runs. Handing a small step to another thread costs as much as the step, so
// one that a host (a thread that serves the network) submits waits for a host to run it. Every
// other job goes to the pool, and cannot hold up the network. Thread-safe.
class Scheduler {
 public:
  static constexpr Clock::duration kLongestLightJob = std::chrono::microseconds(500);

  // Makes the calling thread a host while it lives. A host must run light jobs before it sleeps.
  class Host {
   public:
    explicit Host(Scheduler& scheduler) { hosted_ = &scheduler; }
    ~Host() { hosted_ = nullptr; }
  };

  explicit Scheduler(int threads) : pool_(threads) {}

  void Submit(Job job) {
    if (hosted_ == this && job.expected <= kLongestLightJob) {
      light_.Push(std::move(job));
    } else {
      pool_.Submit(std::move(job));
    }
  }

  void SubmitToPool(Job job) { pool_.Submit(std::move(job)); }

  JobQueue& light_jobs() { return light_; }

 private:
  static inline thread_local Scheduler* hosted_ = nullptr;

  JobQueue light_;
  Pool pool_;
};

}  // namespace trmpc::server
