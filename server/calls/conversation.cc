#include "server/calls/conversation.h"

#include <fmt/core.h>

#include "server/wire/decode.h"

namespace trmpc::server {
namespace {

// After a handover the stream stays until the robot speaks, or for this long: a client that finds
// the connection closed when it writes may lose what it has not read.
constexpr Clock::duration kHandoverLinger = std::chrono::seconds(1);

constexpr size_t kLargestSmallStep = 16 << 10;

}  // namespace

Conversation::Conversation(Service& service, std::shared_ptr<Link> link, std::string tenant)
    : Caller(std::move(tenant), /*is_stream=*/true), service_(service), link_(std::move(link)) {}

void Conversation::OnMessage(std::string_view bytes, Clock::time_point arrival) {
  std::list<Request> received(1);
  Request& added = received.front();
  added.decoded = Guarded([&] { return Decode(bytes, added.message); });
  added.arrival = arrival;
  added.bytes = bytes.size();

  Lock lock(mutex_);
  reading_ = false;
  inbox_.splice(inbox_.end(), received);
  inbox_bytes_ += bytes.size();
  Advance(std::move(lock));
}

void Conversation::OnReadsDone() {
  Lock lock(mutex_);
  reads_done_ = true;
  Advance(std::move(lock));
}

void Conversation::OnWritten() {
  Lock lock(mutex_);
  state_ = State::kIdle;
  if (!response.has_step()) response.Clear();  // A checkpoint can be large.
  Advance(std::move(lock));
}

void Conversation::OnEnd(bool broken) {
  Lock lock(mutex_);
  gone = true;
  keep_session_ |= broken;
  if (!hold_in_flux_) service_.Release(hold, keep_session_);
}

void Conversation::OnTick(Clock::time_point now) {
  Lock lock(mutex_);
  if (state_ == State::kWorking) return;
  const double timeout = service_.limits().idle_timeout;
  if (handing_over_ && now - last_progress_ > kHandoverLinger) {
    link_->Finish(Stopping());
  } else if (hold.number != 0 && !Registry::Find(hold).ok()) {
    link_->Finish(Registry::Find(hold).status());
  } else if (hold.number == 0 && ToSeconds(now - last_progress_) > timeout) {
    link_->Finish(absl::DeadlineExceededError(fmt::format("no `open` came in {} s", timeout)));
  } else {
    Advance(std::move(lock));
  }
}

void Conversation::Answer(const absl::Status& status) {
  if (!status.ok()) DescribeRefusal(status, *response.mutable_error());
  Lock lock(mutex_);
  if (response.has_open()) newest_only_ = request.message.open().newest_only();
  if (handing_over_ && response.has_save())
    response.set_allocated_handover(response.release_save());
  state_ = State::kWriting;
  last_progress_ = Clock::now();
  if (request.bytes > kLargestSmallStep) request = {};
  if (std::exchange(hold_in_flux_, false) && gone) service_.Release(hold, keep_session_);
  lock.unlock();
  link_->Write(response);
}

bool Conversation::HasNewerStep() {
  Lock lock(mutex_);
  if (!newest_only_ || inbox_.empty()) return false;
  const Request& next = inbox_.front();
  // The older step's size has decided which thread runs this one.
  return next.decoded.ok() && next.message.has_step() && !next.message.step().has_options() &&
         next.bytes <= std::max(kLargestSmallStep, request.bytes + request.bytes / 2);
}

void Conversation::TakeNewerStep() {
  Lock lock(mutex_);
  TakeNext();
  Advance(std::move(lock));
}

// Starts whatever can start. The link and the service are called without the lock.
void Conversation::Advance(Lock lock) {
  if (gone) return;
  bool serve = false;
  if (state_ == State::kIdle) {
    if (const std::optional<absl::Status> reason = ReasonToFinish()) {
      keep_session_ = !reason->ok();
      lock.unlock();
      return link_->Finish(*reason);
    }
    if (service_.phase() >= Service::Phase::kDraining) {
      serve = !std::exchange(handing_over_, true);
      request = {};
      request.message.mutable_save();
    } else if (!inbox_.empty()) {
      serve = true;
      TakeNext();
      hold_in_flux_ = request.message.has_open() || request.message.has_close();
    }
    if (serve) state_ = State::kWorking;
  }
  const bool read = !reading_ && inbox_.size() < kMostWaiting && inbox_bytes_ < kMostWaitingBytes;
  reading_ |= read;
  lock.unlock();
  if (serve) service_.Handle(shared_from_this());
  if (read) link_->Read();
}

std::optional<absl::Status> Conversation::ReasonToFinish() const {
  if (handing_over_) {
    if (reads_done_ || !inbox_.empty()) return Stopping();
  } else if (reads_done_ && inbox_.empty()) {
    return absl::OkStatus();
  } else if (service_.phase() >= Service::Phase::kDraining && !Registry::Find(hold).ok()) {
    return Stopping();
  }
  return std::nullopt;
}

void Conversation::TakeNext() {
  request = std::move(inbox_.front());
  inbox_.pop_front();
  inbox_bytes_ -= request.bytes;
}

}  // namespace trmpc::server
