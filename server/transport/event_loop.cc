#include "server/transport/event_loop.h"

#include <pthread.h>

namespace trmpc::server {

EventLoop::EventLoop(std::unique_ptr<grpc::ServerCompletionQueue> queue, Scheduler& scheduler,
                     int threads)
    : queue_(std::move(queue)), scheduler_(scheduler) {
  for (int i = 0; i < threads; ++i) threads_.emplace_back([this] { Run(); });
}

EventLoop::~EventLoop() {
  // Keeps the alarm for good, since setting it on a queue that has shut down aborts.
  while (waking_.exchange(true)) std::this_thread::yield();
  queue_->Shutdown();
}

void EventLoop::Run() {
  pthread_setname_np(pthread_self(), "trmpc-network");
  const Scheduler::Host host(scheduler_);
  JobQueue& jobs = scheduler_.light_jobs();
  Executor this_thread;
  while (true) {
    void* tag = nullptr;
    bool ok = false;
    ++sleepers_;
    const bool open = queue_->Next(&tag, &ok);
    --sleepers_;
    if (!open) return;
    static_cast<Event*>(tag)->Complete(ok);

    while (!jobs.empty()) {
      if (sleepers_ == 0) TakeInArrivals();
      const std::optional<Job> job = jobs.Pop();
      if (!jobs.empty() && sleepers_ > 0) WakeAnother();
      if (job) job->run(this_thread);
    }
  }
}

// Steps must be in the job queue to be ordered by deadline, and for their budgets to start.
void EventLoop::TakeInArrivals() {
  constexpr int kMostAtOnce = 64;  // So that a flood of events cannot keep jobs from running.
  void* tag = nullptr;
  bool ok = false;
  for (int i = 0; i < kMostAtOnce; ++i) {
    if (queue_->AsyncNext(&tag, &ok, gpr_inf_past(GPR_CLOCK_MONOTONIC)) !=
        grpc::CompletionQueue::GOT_EVENT) {
      return;
    }
    static_cast<Event*>(tag)->Complete(ok);
  }
}

void EventLoop::WakeAnother() {
  if (waking_.exchange(true)) return;
  alarm_.Set(queue_.get(), gpr_inf_past(GPR_CLOCK_MONOTONIC), static_cast<Event*>(this));
}

void EventLoop::Complete(bool) { waking_ = false; }

}  // namespace trmpc::server
