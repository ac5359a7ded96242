#pragma once

#include <absl/status/statusor.h>
#include <google/protobuf/message.h>

#include <algorithm>
#include <chrono>
#include <memory>
#include <string>
#include <vector>

#include "trmpc/client.h"

// The only part of the client that sees gRPC. It waits on completion queues of its own, on the
// caller's thread: the callback API's threads sleep for up to 100 ms after a pause.
namespace trmpc::client {

using Clock = std::chrono::steady_clock;

inline Clock::time_point After(double seconds, Clock::time_point start = Clock::now()) {
  const std::chrono::duration<double> span(seconds > 0 ? std::min(seconds, 1e9) : 0);
  return start + std::chrono::duration_cast<Clock::duration>(span);
}

inline double SecondsSince(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

// The way to one address: a connection that new streams share until it is shunned. Thread-safe.
class Channel {
 public:
  static absl::StatusOr<std::shared_ptr<Channel>> Create(const Connection& connection,
                                                         const std::string& address);
  // One for each of the connection's addresses.
  static absl::StatusOr<std::vector<std::shared_ptr<Channel>>> CreateAll(
      const Connection& connection);
  ~Channel();

  // Sleeps, while gRPC gets on with connecting.
  static void WaitUntil(Clock::time_point time);

  const std::string& address() const;

 private:
  friend class Stream;
  struct State;
  Channel();

  std::unique_ptr<State> state_;
};

// One call of any kind. Destroying it cancels the call.
class Stream {
 public:
  // `method` is a path, such as "/trmpc.v1.ControllerService/Control".
  Stream(std::shared_ptr<Channel> channel, const std::string& method);
  ~Stream();

  // Never blocks. Only while CanSend, which Receive makes true again. `last` closes this side.
  void Send(const google::protobuf::Message& message, bool last = false);
  bool CanSend() const;

  enum class Event { kMessage, kSent, kTimeout, kEnded };
  // Only after the first Send. With a deadline in the past, it looks without waiting.
  Event Receive(google::protobuf::Message& message, Clock::time_point deadline);

  // Later streams get a new connection, which a balancer may send to another server. Those that
  // run on this one keep it.
  void ShunConnection();

  // After kEnded.
  absl::Status status() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

// One request and its response. `timeout` is in seconds.
absl::Status CallOne(const std::shared_ptr<Channel>& channel, const std::string& method,
                     const google::protobuf::Message& request, google::protobuf::Message& response,
                     double timeout);

}  // namespace trmpc::client
