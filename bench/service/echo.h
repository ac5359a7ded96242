#pragma once

#include <memory>
#include <string>

// The yardstick: a gRPC stream that does nothing, on completion queues at both ends.
namespace trmpc::bench {

// Prints "listening on ADDRESS", and echoes until the process is killed. Each message first uses up
// `work` seconds of CPU, in a loop that touches no memory.
[[noreturn]] void ServeEcho(int threads, double work);

// One stream on a connection of its own.
class EchoClient {
 public:
  explicit EchoClient(const std::string& address);
  ~EchoClient();

  // With a message of a cart-pole step's size.
  void RoundTrip();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace trmpc::bench
