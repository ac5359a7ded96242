#pragma once

#include <grpcpp/completion_queue.h>

#include <atomic>
#include <condition_variable>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "server/scheduling/scheduler.h"

namespace trmpc::server {

// Every tag in the completion queue is one of these.
class Event {
 public:
  virtual void Complete(bool ok) = 0;

 protected:
  ~Event() = default;
};

// The threads that serve the network, and run light jobs between its events. Only one of them
// sleeps in gRPC, which would pass each message back and forth between several. The others rest
// until a job has had to wait for another.
class EventLoop {
 public:
  EventLoop(std::unique_ptr<grpc::ServerCompletionQueue> queue, Scheduler& scheduler, int threads);
  ~EventLoop();  // The gRPC server must have shut down, and no call may be left.

  grpc::ServerCompletionQueue& queue() { return *queue_; }

 private:
  void Run();
  void RunJobs();
  void TakeInArrivals();
  bool Look(void*& tag, bool& ok);  // Without waiting
  bool Rest();
  void CallForHelp();

  const std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  Scheduler& scheduler_;
  std::atomic<bool> watched_ = false;  // A thread sleeps in the queue.

  std::mutex mutex_;
  std::condition_variable called_;
  bool help_wanted_ = false;
  bool closed_ = false;
  std::vector<std::jthread> threads_;
};

}  // namespace trmpc::server
