#pragma once

#include <absl/status/status.h>
#include <google/protobuf/message.h>

#include <string_view>

#include "server/clock.h"

namespace trmpc::server {

// One call's way to its client. Thread-safe; no call blocks, or calls back before it returns. After
// Finish, or the call's end, everything is ignored.
class Link {
 public:
  virtual ~Link() = default;

  // Leads to OnMessage or OnReadsDone. One at a time.
  virtual void Read() = 0;
  // Leads to OnWritten, unless the call breaks. One at a time.
  virtual void Write(const google::protobuf::Message& message) = 0;
  // Follows the write under way, if any.
  virtual void Finish(const absl::Status& status) = 0;
};

// What serves a call. Its methods may run at the same time, on any threads, also after OnEnd.
class Handler {
 public:
  virtual ~Handler() = default;

  // The transport starts the first read.
  virtual void OnMessage(std::string_view bytes, Clock::time_point arrival) = 0;
  virtual void OnReadsDone() = 0;
  virtual void OnWritten() {}
  // `broken`: the client cancelled or vanished before the call had finished.
  virtual void OnEnd(bool broken) = 0;
  // About once a second, and when the service's phase changes.
  virtual void OnTick(Clock::time_point now) = 0;
};

}  // namespace trmpc::server
