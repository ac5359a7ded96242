#pragma once

#include <deque>
#include <memory>
#include <mutex>
#include <vector>

#include "server/transport/connection.h"

namespace trmpc::server {

// Takes new connections, and knows those that are open. When there are too many strangers, the
// oldest makes room: they cannot lock a robot or a probe out by sitting still. Thread-safe.
class Listener : public Watcher, public std::enable_shared_from_this<Listener> {
 public:
  static constexpr size_t kMostStrangers = 512;

  Listener(BoundAddress bound, const Access& access, EventLoop& loop, Dispatcher& dispatcher)
      : access_(access), loop_(loop), dispatcher_(dispatcher), bound_(std::move(bound)) {}

  absl::Status Start();
  void OnReady(bool closing) override;
  void Tick(Clock::time_point now);

  // Closes the port, and tells clients to make no new call on their connections.
  void StopListening();
  bool IsIdle();
  void CloseConnections();

 private:
  using Connections = std::vector<std::shared_ptr<Connection>>;

  bool AcceptOne(const File& port);
  void SortStrangers();
  Connections OpenConnections();

  const Access& access_;
  EventLoop& loop_;
  Dispatcher& dispatcher_;

  std::mutex mutex_;
  BoundAddress bound_;
  std::deque<std::shared_ptr<Connection>> strangers_;  // Oldest first; some may be none any more.
  Connections known_;
  bool out_of_files_ = false;
};

}  // namespace trmpc::server
