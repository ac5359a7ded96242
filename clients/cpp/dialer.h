#pragma once

#include <memory>
#include <optional>
#include <string>

#include "clients/cpp/memory.h"
#include "clients/cpp/race.h"

namespace trmpc::client {

// Gets a session a stream, again and again. It tries what loses least first: a checkpoint that was
// handed over, else the session's token, and then a rebuild from memory.
class Dialer {
 public:
  enum class Way { kCheckpoint, kToken, kRebuild };

  Dialer(Channels channels, const Memory& memory) : race_(std::move(channels)), memory_(memory) {}

  // Works on until the session is open (then it returns the answer, once), an attempt fails or the
  // deadline passes. Only while not `connected`.
  std::optional<v1::OpenResponse> Advance(Clock::time_point deadline);

  // Gives the stream up. `elsewhere`: its server and its connection are not worth another try.
  // Else they are, for `head_start` seconds before any other.
  void Drop(absl::Status cause, bool elsewhere, double head_start = 0);
  void KeepHandover(std::string checkpoint);
  void Succeeded() { race_.Succeeded(); }

  bool connected() const { return connected_; }
  Stream& stream() { return *stream_; }
  Way way() const { return way_; }
  const std::string& token() const { return token_; }

  // Whether a first open should give up: each server has had its chance.
  bool IsExhausted() const;
  // When the server was asked to open the session, if it has not answered yet.
  std::optional<Clock::time_point> waiting_since() const;
  bool is_trying() const { return race_.is_waiting() || waiting_since(); }
  const absl::Status& cause() const { return race_.cause(); }  // Of the last failure

 private:
  void Ask(Way way);
  void Send();
  v1::ControlRequest BareOpen() const;
  void Refused(const absl::Status& refusal);

  Race race_;
  const Memory& memory_;
  std::unique_ptr<Stream> stream_;
  bool server_gives_recipes_ = false;
  bool connected_ = false;
  bool server_was_full_ = false;
  Clock::time_point began_;

  std::string token_;
  std::optional<v1::ControlRequest> handover_;
  Way way_ = Way::kRebuild;
  bool by_recipe_ = false;                  // This server has refused Memory::open.
  bool asked_ = false;                      // The request for `way_` has gone out.
  std::optional<v1::OpenResponse> opened_;  // While Memory::changes are under way
};

}  // namespace trmpc::client
