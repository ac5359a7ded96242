#pragma once

#include <list>
#include <memory>
#include <mutex>

#include "server/calls/link.h"
#include "server/sessions/service.h"

namespace trmpc::server {

// One Control stream. It reads ahead into a bounded inbox, and serves a request only when the last
// response has been written: a client that floods or never reads only stalls itself.
class Conversation : public Handler,
                     public Caller,
                     public std::enable_shared_from_this<Conversation> {
 public:
  static constexpr size_t kMostWaiting = 32;
  static constexpr size_t kMostWaitingBytes = 1 << 20;  // The last one read may pass it.

  Conversation(Service& service, std::shared_ptr<Link> link, std::string tenant);

  void OnMessage(std::string_view bytes, Clock::time_point arrival) override;
  void OnReadsDone() override;
  void OnWritten() override;
  void OnEnd(bool broken) override;
  void OnTick(Clock::time_point now) override;

  void Answer(const absl::Status& status) override;
  bool HasNewerStep() override;
  void TakeNewerStep() override;

 private:
  enum class State { kIdle, kWorking, kWriting };
  using Lock = std::unique_lock<std::mutex>;

  void Advance(Lock lock);
  std::optional<absl::Status> ReasonToFinish() const;
  void TakeNext();

  Service& service_;
  const std::shared_ptr<Link> link_;

  std::mutex mutex_;
  State state_ = State::kIdle;
  std::list<Request> inbox_;
  size_t inbox_bytes_ = 0;
  Clock::time_point last_progress_ = Clock::now();
  bool newest_only_ = false;
  bool reading_ = true;
  bool reads_done_ = false;
  bool handing_over_ = false;
  bool hold_in_flux_ = false;  // The service is opening or closing a session.
  bool keep_session_ = true;   // At the end
};

}  // namespace trmpc::server
