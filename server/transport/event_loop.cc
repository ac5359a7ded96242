#include "server/transport/event_loop.h"

#include <pthread.h>
#include <sys/eventfd.h>

#include <cstring>

#include "core/base/spinner.h"
#include "core/base/status.h"

namespace trmpc::server {
namespace {

// About the time that a simulator on this machine takes to send its next state.
constexpr std::chrono::microseconds kLongestSpin(100);

constexpr uint32_t kInputEdges = EPOLLIN | EPOLLRDHUP | EPOLLET;

bool Subscribe(const File& poller, int operation, const File& file, uint32_t events) {
  epoll_event event = {events, {.fd = file.number()}};
  return epoll_ctl(poller.number(), operation, file.number(), &event) == 0;
}

}  // namespace

absl::StatusOr<std::unique_ptr<EventLoop>> EventLoop::Start(Scheduler& scheduler, int threads) {
  std::unique_ptr<EventLoop> loop(new EventLoop(scheduler));
  loop->poller_ = File(epoll_create1(EPOLL_CLOEXEC));
  loop->bell_ = File(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
  if (!Subscribe(loop->poller_, EPOLL_CTL_ADD, loop->bell_, EPOLLIN)) {
    return TooLarge("cannot wait for the network: {}", std::strerror(errno));
  }
  for (int i = 0; i < threads; ++i) loop->threads_.emplace_back(&EventLoop::Run, loop.get());
  return loop;
}

EventLoop::~EventLoop() {
  std::lock_guard lock(mutex_);
  closed_ = true;
  eventfd_write(bell_.number(), 1);
  called_.notify_all();
}

bool EventLoop::Watch(const File& socket, std::shared_ptr<Watcher> watcher) {
  std::lock_guard lock(mutex_);
  if (!Subscribe(poller_, EPOLL_CTL_ADD, socket, kInputEdges)) return false;
  watchers_[socket.number()] = std::move(watcher);
  return true;
}

void EventLoop::Renew(const File& socket, bool wants_to_write) {
  Subscribe(poller_, EPOLL_CTL_MOD, socket, wants_to_write ? kInputEdges | EPOLLOUT : kInputEdges);
}

void EventLoop::Forget(const File& socket) {
  Subscribe(poller_, EPOLL_CTL_DEL, socket, 0);
  std::unique_lock lock(mutex_);
  const auto forgotten = watchers_.extract(socket.number());
  lock.unlock();
}

void EventLoop::Post(std::function<void()> task) {
  if (running_ == this) return own_tasks_.push_back(std::move(task));
  std::lock_guard lock(mutex_);
  if (foreign_tasks_.empty()) eventfd_write(bell_.number(), 1);
  foreign_tasks_.push_back(std::move(task));
}

void EventLoop::Run() {
  pthread_setname_np(pthread_self(), "trmpc-network");
  running_ = this;
  Scheduler::Host host(scheduler_);
  Spinner spinner;
  Arrivals arrivals;
  while (!closed_) {
    if (watched_.exchange(true)) {
      if (!Rest()) return;
    } else {
      if (!spinner.Spin(kLongestSpin, [&] { return Look(arrivals, false); })) Look(arrivals, true);
      watched_ = false;
      TakeIn(arrivals);
    }
    RunJobs(host);
  }
}

void EventLoop::RunJobs(Scheduler::Host& host) {
  JobQueue& jobs = scheduler_.light_jobs();
  Executor this_thread;
  std::optional<uint64_t> last_session;
  for (std::optional<Job> job; (job = jobs.Pop()) || host.holds_answers();) {
    if (job) {
      // A session's own next step has waited for nothing that a second thread could have done.
      const bool waited = last_session.value_or(job->session) != job->session;
      if (!watched_ && (waited || !jobs.empty())) CallForHelp();
      last_session = job->session;
      job->run(this_thread);
    }
    host.SendDueAnswers();
    RunOwnTasks();
    // Steps must be in the job queue to be ordered by deadline, and for their budgets to start.
    if (Arrivals arrivals; !watched_ && Look(arrivals, false)) TakeIn(arrivals);
  }
}

void EventLoop::RunOwnTasks() {
  for (size_t i = 0; i < own_tasks_.size(); ++i) std::exchange(own_tasks_[i], nullptr)();
  own_tasks_.clear();
}

bool EventLoop::Look(Arrivals& arrivals, bool wait) {
  arrivals.count =
      epoll_wait(poller_.number(), arrivals.events.data(), arrivals.events.size(), wait ? -1 : 0);
  return arrivals.count > 0;
}

void EventLoop::TakeIn(const Arrivals& arrivals) {
  for (int i = 0; i < arrivals.count; ++i) {
    const epoll_event event = arrivals.events[i];
    const int file = event.data.fd;
    if (file == bell_.number()) {
      TakeForeignTasks();
    } else {
      std::unique_lock lock(mutex_);
      const auto place = watchers_.find(file);
      if (place == watchers_.end()) continue;
      const std::shared_ptr<Watcher> watcher = place->second;
      lock.unlock();
      watcher->OnReady((event.events & (EPOLLRDHUP | EPOLLHUP | EPOLLERR)) != 0);
    }
    RunOwnTasks();
  }
}

void EventLoop::TakeForeignTasks() {
  std::lock_guard lock(mutex_);
  // At the end the bell keeps ringing, for every thread to hear.
  if (eventfd_t rings = 0; !closed_) eventfd_read(bell_.number(), &rings);
  std::ranges::move(foreign_tasks_, std::back_inserter(own_tasks_));
  foreign_tasks_.clear();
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
