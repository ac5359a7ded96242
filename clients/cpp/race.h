#pragma once

#include <list>
#include <memory>
#include <optional>
#include <vector>

#include "clients/cpp/stream.h"

namespace trmpc::client {

using Channels = std::vector<std::shared_ptr<Channel>>;

// Finds a stream on which a server answers. A try is a greeting that any server answers at once. A
// balancer may send it to a server that hangs, so while it waits further tries start, on the next
// address and on new connections. The first to be answered wins.
class Race {
 public:
  struct Winner {
    std::unique_ptr<Stream> stream;
    bool knows_step_all = false;
  };

  explicit Race(Channels channels) : channels_(std::move(channels)) {}

  // Works on until there is a winner, a try fails or the deadline passes.
  std::optional<Winner> Advance(Clock::time_point deadline);

  // The last winner has failed. If not `elsewhere`, its server gets a head start of some seconds.
  void Restart(absl::Status cause, bool elsewhere, double head_start);
  // A server has answered a request, so the next failure starts with no backoff.
  void Succeeded() { failures_ = 0; }

  const absl::Status& cause() const { return cause_; }  // Of the last failure
  int failures() const { return failures_; }            // In a row
  bool is_waiting() const { return !tries_.empty(); }
  size_t servers() const { return channels_.size(); }

 private:
  struct Try {
    std::unique_ptr<Stream> stream;
    size_t server;
    Clock::time_point began;
  };

  void Start(Clock::time_point now);
  void Fail(absl::Status cause);

  const Channels channels_;
  size_t next_server_ = 0;
  size_t last_winner_ = 0;
  std::list<Try> tries_;  // Oldest first
  Clock::time_point next_start_;
  double head_start_ = 1;
  double stagger_ = 0;     // Seconds between tries that all wait
  double round_trip_ = 1;  // The shortest that a greeting has taken
  absl::Status cause_;
  int failures_ = 0;
};

}  // namespace trmpc::client
