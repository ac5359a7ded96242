#pragma once

#include <grpcpp/alarm.h>
#include <grpcpp/completion_queue.h>

#include <atomic>
#include <memory>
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

// The threads that serve the network, and run light jobs between its events. They share one queue:
// gRPC lets one thread poll at a time, and that thread can then serve what it has received.
class EventLoop final : private Event {
 public:
  EventLoop(std::unique_ptr<grpc::ServerCompletionQueue> queue, Scheduler& scheduler, int threads);
  ~EventLoop();  // The gRPC server must have shut down, and no call may be left.

  grpc::ServerCompletionQueue& queue() { return *queue_; }

 private:
  void Run();
  void TakeInArrivals();
  void WakeAnother();
  void Complete(bool ok) override;

  const std::unique_ptr<grpc::ServerCompletionQueue> queue_;
  Scheduler& scheduler_;
  std::atomic<int> sleepers_ = 0;
  std::atomic<bool> waking_ = false;  // The alarm is in use.
  grpc::Alarm alarm_;
  std::vector<std::jthread> threads_;
};

}  // namespace trmpc::server
