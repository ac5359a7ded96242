#pragma once

#include <condition_variable>
#include <memory>
#include <mutex>

#include "server/scheduling/job_queue.h"

namespace trmpc::server {

// Runs jobs on oneTBB workers, earliest deadline first. A job's chunks spread over idle workers.
// Between two chunks, a helper leaves if any job waits, and the job's own thread runs one waiting
// job that is at most half as long. So a long job delays a short one by about one chunk.
// A job that stops at its deadline yields only to those that are due before it.
class Pool {
 public:
  explicit Pool(int threads);
  ~Pool();  // Waits for every job.

  void Submit(Job job);

 private:
  struct Arena;
  class Lender;

  void Run(const Job& job);

  const int threads_;
  JobQueue queue_;
  std::mutex mutex_;
  std::condition_variable idle_;
  int tasks_ = 0;
  std::unique_ptr<Arena> arena_;
};

}  // namespace trmpc::server
