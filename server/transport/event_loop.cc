#include "server/transport/event_loop.h"

#include <pthread.h>

#include "proto/spinner.h"

namespace trmpc::server {
namespace {

// About the time that a simulator on this machine takes to send its next state.
constexpr std::chrono::microseconds kLongestSpin(100);

}  // namespace

EventLoop::EventLoop(std::unique_ptr<grpc::ServerCompletionQueue> queue, Scheduler& scheduler,
                     int threads)
    : queue_(std::move(queue)), scheduler_(scheduler) {
  for (int i = 0; i < threads; ++i) threads_.emplace_back([this] { Run(); });
}

EventLoop::~EventLoop() {
  queue_->Shutdown();
  std::lock_guard lock(mutex_);
  closed_ = true;
  called_.notify_all();
}

void EventLoop::Run() {
  pthread_setname_np(pthread_self(), "trmpc-network");
  const Scheduler::Host host(scheduler_);
  wire::Spinner spinner;
  while (true) {
    RunJobs();
    if (watched_.exchange(true)) {
      if (Rest()) continue;
      return;
    }
    void* tag = nullptr;
    bool ok = false;
    const bool open =
        spinner.Spin(kLongestSpin, [&] { return Look(tag, ok); }) || queue_->Next(&tag, &ok);
    watched_ = false;
    if (!open) return;
    static_cast<Event*>(tag)->Complete(ok);
  }
}

void EventLoop::RunJobs() {
  JobQueue& jobs = scheduler_.light_jobs();
  if (jobs.empty()) return;
  Executor this_thread;
  std::optional<uint64_t> last_session;
  while (true) {
    if (!watched_) TakeInArrivals();
    const std::optional<Job> job = jobs.Pop();
    if (!job) return;
    // A session's own next step has waited for nothing that a second thread could have done.
    const bool waited = last_session.value_or(job->session) != job->session;
    if (!watched_ && (waited || !jobs.empty())) CallForHelp();
    last_session = job->session;
    job->run(this_thread);
  }
}

// Steps must be in the job queue to be ordered by deadline, and for their budgets to start.
void EventLoop::TakeInArrivals() {
  constexpr int kMostAtOnce = 64;  // So that a flood of events cannot keep jobs from running.
  void* tag = nullptr;
  bool ok = false;
  // One empty look proves nothing: after any completion, gRPC skips its next poll of the sockets.
  for (int i = 0, empty_looks = 0; i < kMostAtOnce && empty_looks < 2; ++i) {
    const bool got = Look(tag, ok);
    empty_looks = got ? 0 : empty_looks + 1;
    if (got) static_cast<Event*>(tag)->Complete(ok);
  }
}

bool EventLoop::Look(void*& tag, bool& ok) {
  return queue_->AsyncNext(&tag, &ok, gpr_inf_past(GPR_CLOCK_MONOTONIC)) ==
         grpc::CompletionQueue::GOT_EVENT;
}

bool EventLoop::Rest() {
  std::unique_lock lock(mutex_);
  called_.wait(lock, [&] { return std::exchange(help_wanted_, false) || closed_; });
  return !closed_;
}

void EventLoop::CallForHelp() {
  {
    std::lock_guard lock(mutex_);
    help_wanted_ = true;
  }
  called_.notify_one();
}

}  // namespace trmpc::server
