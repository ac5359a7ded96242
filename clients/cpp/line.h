#pragma once

#include <optional>
#include <span>
#include <string>

#include "clients/cpp/backlog.h"
#include "clients/cpp/dialer.h"
#include "clients/cpp/memory.h"
#include "clients/cpp/silence_limit.h"

namespace trmpc::client {

// A session's requests and answers, across any number of streams and servers.
class Line {
 public:
  // Of the request that is awaited, once that is known.
  using Outcome = std::optional<absl::Status>;

  Line(Channels channels, v1::ControlRequest open, double timeout, double silence_limit);
  ~Line();

  // The first open. Unlike a reconnect, it gives up at a refusal, or when no server is there.
  absl::Status Open();

  // Numbers, times and sends a step.
  void BeginStep(v1::ControlRequest request);
  absl::StatusOr<Reply> FinishStep(std::optional<double> timeout);

  // For other requests. The answer lasts until the next call.
  absl::StatusOr<v1::ControlResponse*> Ask(v1::ControlRequest request);

  // The parts of a step, for FinishSteps. PrepareStep sends nothing.
  void PrepareStep(v1::ControlRequest request);
  Outcome Work(Clock::time_point deadline);  // Reconnects, sends and receives, on its own.
  absl::Status NoAnswer(double timeout) const;
  absl::StatusOr<Reply> ConcludeStep(const absl::Status& outcome);

  // The line whose stream took this one's oldest step, until Collect has taken its answer.
  const Line* carrier() const;
  bool CanJoinBatch();
  void SendBatch(std::span<Line* const> lines);  // This is the first of them.
  void AwaitBatch(Clock::time_point deadline);   // For the carrier
  Outcome Collect();
  void LeaveBatch();  // When nobody is going to read the carrier's stream

  const std::string& server_id() const { return server_id_; }
  Follower& follower() { return memory_.follower(); }
  const Memory& memory() const { return memory_; }
  double last_time() const { return last_tick_.time.value_or(0); }
  const OptionTexts& options() const { return options_; }
  const std::string& server_version() const { return server_version_; }
  const Reconnects& reconnects() const { return reconnects_; }

 private:
  static bool IsAboutTheSession(const absl::Status& refusal);

  Outcome Handle(Stream::Event event);
  Outcome TakeAnswer(const absl::Status& status);
  Outcome Settle(const absl::Status& status);
  void SettleBatch();

  void Enqueue(v1::ControlRequest request, double time);
  absl::Status Await(double timeout);
  void CatchUp(Clock::time_point now);
  void TakeArrivals();
  void Depart(Pending& pending);
  void Connect(Clock::time_point deadline);
  void Drop(absl::Status cause, bool elsewhere);
  void SendNext();
  void Tidy();
  void TakeOptions(const v1::Options& in_force);
  void PopAccepted();

  const double timeout_;
  SilenceLimit silence_limit_;

  Memory memory_;
  Dialer dialer_;
  Backlog backlog_;
  std::shared_ptr<Batch> carried_;  // While this stream owes its answer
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
  std::string server_id_;
  Reconnects reconnects_;
};

}  // namespace trmpc::client
