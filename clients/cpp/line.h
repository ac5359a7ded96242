#pragma once

#include <optional>
#include <string>

#include "clients/cpp/backlog.h"
#include "clients/cpp/dialer.h"
#include "clients/cpp/memory.h"

namespace trmpc::client {

// A session's requests and answers, across any number of streams and servers.
class Line {
 public:
  Line(Channels channels, v1::ControlRequest open, double timeout, double silence_limit);
  ~Line();

  // The first open. Unlike a reconnect, it gives up at a refusal, or when no server is there.
  absl::Status Open();

  // Numbers, times and sends a step.
  void BeginStep(v1::ControlRequest request);
  absl::StatusOr<Reply> FinishStep(std::optional<double> timeout);

  // For other requests. The answer lasts until the next call.
  absl::StatusOr<v1::ControlResponse*> Ask(v1::ControlRequest request);

  const Memory& memory() const { return memory_; }
  double last_time() const { return last_tick_.time.value_or(0); }
  const OptionTexts& options() const { return options_; }
  const std::string& server_version() const { return server_version_; }
  const Reconnects& reconnects() const { return reconnects_; }

 private:
  // Each returns the outcome of the awaited request, once that is known.
  using Outcome = std::optional<absl::Status>;
  Outcome Handle(Stream::Event event);
  Outcome Settle(const absl::Status& status);

  void Post(v1::ControlRequest request, double time);
  absl::Status Await(double timeout);
  void CatchUp(Clock::time_point now);
  void Connect(Clock::time_point deadline);
  void Drop(absl::Status cause, bool elsewhere);
  void SendNext();
  void Tidy();
  void TakeOptions(const v1::Options& in_force);
  void PopAccepted();

  const double timeout_;
  const double silence_limit_;
  double patience_;  // The silence limit, with its doublings

  Memory memory_;
  Dialer dialer_;
  Backlog backlog_;
  v1::ControlResponse response_;
  Clock::time_point last_heard_;

  uint64_t sequence_ = 0;
  struct Tick {
    std::optional<double> time;
    bool unanswered = false;
  };
  Tick last_tick_;    // Of the last step that was not refused
  Tick tick_before_;  // Which it returns to if that step is
  bool owes_reset_ = false;
  bool needs_priming_ = false;
  absl::Status late_refusal_;  // Of a request that had timed out

  OptionTexts options_;
  std::string server_version_;
  Reconnects reconnects_;
};

}  // namespace trmpc::client
