#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "clients/cpp/memory.h"
#include "clients/cpp/stream.h"

namespace trmpc::client {

using Channels = std::vector<std::shared_ptr<Channel>>;

// Gets a session a stream, again and again. It tries what loses least first: a checkpoint that was
// handed over, else the session's token, and then a rebuild from memory.
class Dialer {
 public:
  enum class Way { kCheckpoint, kToken, kRebuild };

  Dialer(Channels channels, const Memory& memory)
      : channels_(std::move(channels)), memory_(memory) {}

  // Works on until the session is open (then it returns the answer, once), an attempt fails or the
  // deadline passes. Only while not `connected`.
  std::optional<v1::OpenResponse> Advance(Clock::time_point deadline);

  // Gives the stream up. `elsewhere`: its server is not worth another try.
  void Drop(absl::Status cause, bool elsewhere);
  void KeepHandover(std::string checkpoint);
  // The server has answered a request, so the next failure starts with no backoff.
  void Succeeded() { failures_ = 0; }

  bool connected() const { return connected_; }
  Stream& stream() { return *stream_; }
  Way way() const { return way_; }

  // When the attempt under way began, if there is one.
  std::optional<Clock::time_point> waiting_since() const;
  const absl::Status& cause() const { return cause_; }  // Of the last failure
  int failures() const { return failures_; }            // In a row
  size_t servers() const { return channels_.size(); }

 private:
  void Ask(Way way);
  void Send();
  v1::ControlRequest BareOpen() const;
  void Refused(const absl::Status& refusal);

  const Channels channels_;
  const Memory& memory_;
  size_t server_ = 0;
  std::optional<Stream> stream_;
  bool connected_ = false;

  std::string token_;
  std::optional<v1::ControlRequest> handover_;
  Way way_ = Way::kRebuild;
  bool asked_ = false;                      // The request for `way_` has gone out.
  std::optional<v1::OpenResponse> opened_;  // While Memory::changes are under way

  absl::Status cause_;
  int failures_ = 0;
  Clock::time_point next_try_;
  Clock::time_point began_;
};

}  // namespace trmpc::client
