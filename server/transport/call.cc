#include "server/transport/call.h"

#include <grpcpp/support/slice.h>

namespace trmpc::server {
namespace {

// A longer message is joined and parsed in the pool.
constexpr size_t kLargestLightMessage = 128 << 10;

// The text travels in a header, escaped to up to three times its size, and clients refuse 8 KiB.
std::string FitInHeader(absl::string_view message) {
  size_t size = 2000;
  if (message.size() <= size) return std::string(message);
  while (size > 0 && (message[size] & 0xC0) == 0x80) --size;
  return std::string(message.substr(0, size)) + "...";
}

}  // namespace

void Call::Await(const Request& request, Accept accept) {
  accept_ = std::move(accept);
  context_.AsyncNotifyWhenDone(ending_.Begin(shared_from_this()));
  request(context_, stream_, accepting_.Begin(shared_from_this()));
}

void Call::OnAccepted(bool ok) {
  if (!ok) return ending_.Forget();  // gRPC reports no end for a call that never began.
  absl::StatusOr<std::shared_ptr<Handler>> handler = accept_(*this);
  std::unique_lock lock(mutex_);
  accepted_ = true;
  if (handler.ok() && !done_) {
    handler_ = *std::move(handler);
    lock.unlock();
    return Read();
  }
  lock.unlock();
  Finish(handler.ok() ? absl::CancelledError() : handler.status());
}

void Call::Read() {
  if (const std::lock_guard lock(mutex_); status_) return;
  stream_.Read(&received_, reading_.Begin(shared_from_this()));
}

void Call::OnRead(bool ok) {
  const Clock::time_point arrival = Clock::now();
  if (!ok) {
    if (const auto target = handler()) target->OnReadsDone();
  } else if (received_.Length() <= kLargestLightMessage) {
    Deliver(arrival);
  } else {
    const Clock::duration expected =
        Scheduler::kLongestLightJob + std::chrono::nanoseconds(received_.Length());
    scheduler_.Submit(
        {arrival + expected, expected,
         [self = shared_from_this(), arrival](Executor&) { self->Deliver(arrival); }});
  }
}

void Call::Deliver(Clock::time_point arrival) {
  grpc::Slice bytes;
  if (!received_.TrySingleSlice(&bytes).ok() && !received_.DumpToSingleSlice(&bytes).ok()) {
    return Finish(absl::InvalidArgumentError("the message cannot be read"));
  }
  received_.Clear();
  if (const auto target = handler()) {
    target->OnMessage({reinterpret_cast<const char*>(bytes.begin()), bytes.size()}, arrival);
  }
}

void Call::Write(const google::protobuf::Message& message) {
  if (const std::lock_guard lock(mutex_); status_) {
    return;
  } else {
    write_pending_ = true;
  }
  grpc::Slice bytes(message.ByteSizeLong());
  message.SerializeWithCachedSizesToArray(const_cast<uint8_t*>(bytes.begin()));
  stream_.Write(grpc::ByteBuffer(&bytes, 1), writing_.Begin(shared_from_this()));
}

void Call::OnWritten(bool ok) {
  std::unique_lock lock(mutex_);
  write_pending_ = false;
  const bool finished = status_.has_value();
  const std::shared_ptr<Handler> target = handler_;
  lock.unlock();
  if (finished) {
    SendStatus();
  } else if (!ok) {
    Finish(absl::CancelledError());
  } else if (target != nullptr) {
    target->OnWritten();
  }
}

void Call::Finish(const absl::Status& status) {
  std::unique_lock lock(mutex_);
  if (status_) return;
  status_.emplace(static_cast<grpc::StatusCode>(status.code()), FitInHeader(status.message()));
  finish_time_ = Clock::now();
  if (write_pending_) return;
  lock.unlock();
  SendStatus();
}

void Call::SendStatus() { stream_.Finish(*status_, finishing_.Begin(shared_from_this())); }

void Call::OnDone(bool) {
  std::unique_lock lock(mutex_);
  done_ = true;
  const bool accepted = accepted_;  // On another thread, the end can overtake the beginning.
  const std::shared_ptr<Handler> target = std::move(handler_);
  lock.unlock();
  if (accepted) Finish(absl::CancelledError());
  if (target != nullptr) target->OnEnd(context_.IsCancelled());
}

void Call::Tick(Clock::time_point now, Clock::duration patience) {
  std::unique_lock lock(mutex_);
  const bool stuck = status_ && !done_ && now - finish_time_ > patience;
  const std::shared_ptr<Handler> target = handler_;
  lock.unlock();
  if (stuck) context_.TryCancel();
  if (target != nullptr) target->OnTick(now);
}

std::shared_ptr<Handler> Call::handler() {
  std::lock_guard lock(mutex_);
  return handler_;
}

}  // namespace trmpc::server
