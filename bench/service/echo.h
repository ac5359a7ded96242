#pragma once

#include <memory>
#include <string>

#include "tests/server/support/process.h"

// The yardstick: a gRPC stream that does nothing, on completion queues at both ends.
namespace trmpc::bench {

// Prints "listening on ADDRESS", and echoes until the process is killed.
[[noreturn]] void ServeEcho(int threads);

// Runs that in a process of its own.
struct EchoProcess : testing::Process {
  explicit EchoProcess(int threads)
      : Process({"/proc/self/exe", "--echo", std::to_string(threads)}) {}

  // From now on each message first uses up so much CPU, in a loop that touches no memory.
  void Burn(double seconds) const;

  const std::string address = AwaitLine("listening on ");
};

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
