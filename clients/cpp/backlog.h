#pragma once

#include <deque>

#include "clients/cpp/stream.h"
#include "trmpc/v1/trmpc.pb.h"

namespace trmpc::client {

// A request that has had no answer yet.
struct Pending {
  v1::ControlRequest request;
  double time = 0;       // A step's time on the robot's clock
  bool awaited = false;  // It is the newest, and its answer goes to the caller.
  bool sent = false;     // On the present stream
  Clock::time_point sent_at;
};

// Oldest first; those that were sent come before those that were not.
using Backlog = std::deque<Pending>;

// Replaces the unsent requests that nobody awaits by one update with all their changes, since an
// old state is of no use. So an outage of any length leaves one request. Returns whether one of
// them was a reset.
bool Coalesce(Backlog& backlog);

}  // namespace trmpc::client
