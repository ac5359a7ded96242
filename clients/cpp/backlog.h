#pragma once

#include <atomic>
#include <deque>
#include <memory>

#include "clients/cpp/stream.h"
#include "trmpc/v1/trmpc.pb.h"

namespace trmpc::client {

class Line;

// Steps of several sessions, sent as one request on the stream of one: the carrier. That writes
// what became of them, `state` last, and each session reads its own part when it is next used.
struct Batch {
  enum class State {
    kOnItsWay,
    kAnswered,
    kReturned,  // None of it was applied.
    kLost,      // The stream was given up.
  };
  std::atomic<State> state = State::kOnItsWay;
  const Line* carrier = nullptr;  // Only to be compared
  int size = 0;
  v1::StepAllResponse answer;
  absl::Status cause;  // With kLost, as for Dialer::Drop
  bool elsewhere = false;
};

// A request that has had no answer yet.
struct Pending {
  v1::ControlRequest request;
  double time = 0;       // A step's time on the robot's clock
  bool awaited = false;  // It is the newest, and its answer goes to the caller.
  bool sent = false;     // On the present stream, or in `batch`
  Clock::time_point sent_at;
  std::shared_ptr<Batch> batch;  // Only the oldest has one, and nothing is sent behind it.
  int place = 0;                 // In `batch`
  bool goes_alone = false;       // A batch has brought it back.
};

// Oldest first; those that were sent come before those that were not.
using Backlog = std::deque<Pending>;

// Replaces the unsent requests that nobody awaits by one update with all their changes, since an
// old state is of no use. So an outage of any length leaves one request. Returns whether one of
// them was a reset.
bool Coalesce(Backlog& backlog);

}  // namespace trmpc::client
