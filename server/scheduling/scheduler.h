#pragma once

#include <utility>
#include <vector>

#include "server/scheduling/job_queue.h"
#include "server/scheduling/pool.h"

namespace trmpc::server {

// Decides where a job runs. Handing a small step to another thread costs as much as the step, so
// one that a host (a thread that serves the network) submits waits for a host to run it. Every
// other job goes to the pool, and cannot hold up the network. Thread-safe.
class Scheduler {
 public:
  static constexpr Clock::duration kLongestLightJob = std::chrono::microseconds(500);
  static constexpr size_t kAnswersAtOnce = 4, kBacklogToHoldAnswers = 8;

  // Makes the calling thread a host while it lives. A host must run light jobs, and hold no answer,
  // before it sleeps.
  class Host {
   public:
    explicit Host(Scheduler& scheduler) : scheduler_(scheduler) { host_ = this; }
    ~Host() { host_ = nullptr; }

    bool holds_answers() const { return !answers_.empty(); }

    void SendDueAnswers() {
      if (answers_.size() < kAnswersAtOnce && scheduler_.light_.size() >= kBacklogToHoldAnswers)
        return;
      for (const std::function<void()>& answer : std::exchange(answers_, {})) answer();
    }

   private:
    friend class Scheduler;
    Scheduler& scheduler_;
    std::vector<std::function<void()>> answers_;
  };

  explicit Scheduler(int threads) : pool_(threads) {}

  void Submit(Job job) {
    if (IsHosted() && job.expected <= kLongestLightJob) {
      light_.Push(std::move(job));
    } else {
      pool_.Submit(std::move(job));
    }
  }

  void SubmitToPool(Job job) { pool_.Submit(std::move(job)); }

  // For an answer without a deadline. A client on this machine takes the core, and its caches, as
  // soon as it is answered; so a host that is far behind sends a few answers together.
  void AnswerSoon(std::function<void()> answer) {
    IsHosted() ? host_->answers_.push_back(std::move(answer)) : answer();
  }

  JobQueue& light_jobs() { return light_; }

 private:
  bool IsHosted() const { return host_ != nullptr && &host_->scheduler_ == this; }

  static inline thread_local Host* host_ = nullptr;

  JobQueue light_;
  Pool pool_;
};

}  // namespace trmpc::server
