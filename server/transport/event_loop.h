#pragma once

#include <absl/status/statusor.h>
#include <sys/epoll.h>

#include <array>
#include <atomic>
#include <condition_variable>
#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <unordered_map>
#include <vector>

#include "server/scheduling/scheduler.h"
#include "server/transport/file.h"

namespace trmpc::server {

// What waits for a socket.
class Watcher {
 public:
  virtual ~Watcher() = default;

  // Called once for each change of the socket, and sometimes without one; on any of the loop's
  // threads, also on several at once. `closing`: the peer has sent all that it will.
  virtual void OnReady(bool closing) = 0;
};

// The threads that serve the network, and run light jobs between its events. Only one of them
// sleeps in the kernel; the others rest until a job has had to wait for another. Thread-safe.
class EventLoop {
 public:
  static absl::StatusOr<std::unique_ptr<EventLoop>> Start(Scheduler& scheduler, int threads);
  ~EventLoop();  // No call may be left.

  // The loop holds `watcher` until Forget. False if the kernel has no room.
  bool Watch(const File& socket, std::shared_ptr<Watcher> watcher);
  // Reports the socket again if it can be read, and from now on also if it `wants_to_write`.
  void Renew(const File& socket, bool wants_to_write = false);
  void Forget(const File& socket);

  // Runs `task` on one of the loop's threads: on this one, if it is one, once its present work is
  // done. So it may be called under any lock.
  void Post(std::function<void()> task);

 private:
  using Tasks = std::vector<std::function<void()>>;
  struct Arrivals {
    std::array<epoll_event, 64> events;  // Few, so that a flood cannot keep jobs from running
    int count = 0;
  };

  explicit EventLoop(Scheduler& scheduler) : scheduler_(scheduler) {}

  void Run();
  void RunJobs(Scheduler::Host& host);
  void RunOwnTasks();
  bool Look(Arrivals& arrivals, bool wait);
  void TakeIn(const Arrivals& arrivals);
  void TakeForeignTasks();
  bool Rest();
  void CallForHelp();

  static inline thread_local EventLoop* running_ = nullptr;
  static inline thread_local Tasks own_tasks_;

  Scheduler& scheduler_;
  File poller_;
  File bell_;                          // Wakes the thread that sleeps in `poller_`.
  std::atomic<bool> watched_ = false;  // There is such a thread.
  std::atomic<bool> closed_ = false;

  std::mutex mutex_;
  std::unordered_map<int, std::shared_ptr<Watcher>> watchers_;
  Tasks foreign_tasks_;
  std::condition_variable called_;
  bool help_wanted_ = false;
  std::vector<std::jthread> threads_;
};

}  // namespace trmpc::server
