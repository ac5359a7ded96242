#pragma once

#include <absl/status/statusor.h>

#include <memory>
#include <string>
#include <vector>

#include "trmpc/client/problem.h"
#include "trmpc/client/session.h"

// The C++ client; docs/cpp.md is its guide. It starts no thread and calls nothing back.
namespace trmpc::client {

struct Connection {
  // HOST:PORT or unix:PATH. With several, separated by commas, sessions fail over between them.
  std::string address = "127.0.0.1:50051";
  std::string token;  // For a server that demands one

  bool tls = false;              // Also switched on by any of the four below
  std::string ca_file;           // PEM. Default: the system's authorities
  std::string certificate_file;  // PEM, with `key_file`: for mutual TLS
  std::string key_file;
  std::string server_name;  // The name in the server's certificate, if not the address's host

  double timeout = 60;  // Seconds that a call may take, unless it names its own limit
  // Seconds for which a call keeps its core awake while it waits. Where answers take longer, few
  // calls do. 0 saves power, and costs the time that the core needs to wake.
  double spin_time = 5e-4;
};

struct SessionOptions {
  Options options;
  Values values;
  std::string label;  // Names the session in the server's lists and logs.
  // Steps that time out go on to wait at the server, which by default solves only the newest.
  bool newest_only = true;
  // Seconds without an answer after which the next call gives the server up and reconnects. It
  // doubles each time, until a server answers. Negative, the default: a third of the plan's length,
  // from 0.1 to 1 s, and more within that range if steps have been slow.
  double silence_limit = -1;
};

// One robot's part in Client::StepAll.
struct SessionStep {
  Session* session = nullptr;
  std::span<const double> state;
  StepOptions options;  // Its `timeout` is not used.
};

// One session, as an operator sees it. Times are in seconds.
struct SessionInfo {
  uint64_t id = 0;
  std::string label;
  std::string problem;
  bool attached = false;  // A stream holds it.
  double age = 0;
  double idle_time = 0;
  uint64_t steps = 0;
  uint64_t missed_deadlines = 0;
  double solve_time = 0;  // Of the last step
  uint64_t memory_bytes = 0;
};

class Channel;

// One connection to each server, which its copies and sessions share. Thread-safe.
class Client {
 public:
  // Fails at once if no server answers.
  static absl::StatusOr<Client> Connect(const Connection& connection = {});

  // A session may outlive its client.
  absl::StatusOr<Session> Open(const Problem& problem, SessionOptions options = {}) const;

  // Goes on from what Session::Save returned, on any server; `options.options` and `options.values`
  // must be empty. After a crash it is rebuilt from this checkpoint and what has changed since.
  absl::StatusOr<Session> Restore(std::string checkpoint, SessionOptions options = {}) const;

  // Steps many sessions with one message to each server. Each gets, in order, the reply or error
  // that Session::Step would give it. `timeout` is for all together.
  std::vector<absl::StatusOr<Reply>> StepAll(std::vector<SessionStep> steps,
                                             std::optional<double> timeout = {}) const;

  absl::StatusOr<ProblemInfo> Check(const Problem& problem) const;
  absl::StatusOr<std::vector<Problem>> ListProblems() const;
  // Those of this tenant, on the first server that answers.
  absl::StatusOr<std::vector<SessionInfo>> ListSessions() const;
  // OK if a server says that it is serving.
  absl::Status Health() const;

 private:
  Client() = default;

  std::vector<std::shared_ptr<Channel>> channels_;
  double timeout_ = 0;
};

}  // namespace trmpc::client
