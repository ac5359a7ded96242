#include "clients/cpp/dialer.h"

#include <cmath>
#include <random>

#include "clients/cpp/convert.h"

namespace trmpc::client {
namespace {

// None at first, then from 2 ms up to 0.2 s, spread so that a fleet does not knock in step.
double Backoff(int failures) {
  thread_local std::minstd_rand random(std::random_device{}());
  if (failures <= 1) return 0;
  return std::min(0.2, std::ldexp(1e-3, std::min(failures, 10))) *
         std::uniform_real_distribution(0.5, 1.0)(random);
}

}  // namespace

std::optional<v1::OpenResponse> Dialer::Advance(Clock::time_point deadline) {
  if (!stream_) {
    Channel::WaitUntil(std::min(next_try_, deadline));
    if (Clock::now() < next_try_) return std::nullopt;
    stream_.emplace(channels_[server_], "/trmpc.v1.ControllerService/Control");
    began_ = Clock::now();
    Ask(handover_ ? Way::kCheckpoint : !token_.empty() ? Way::kToken : Way::kRebuild);
  }
  v1::ControlResponse response;
  while (stream_) {
    if (!asked_ && stream_->CanSend()) Send();
    const Stream::Event event = stream_->Receive(response, deadline);
    if (event == Stream::Event::kTimeout) break;
    if (event == Stream::Event::kSent) continue;
    if (event == Stream::Event::kEnded) {
      // The checkpoint may be over this server's limit on messages.
      if (absl::IsResourceExhausted(stream_->status())) handover_.reset();
      Drop(stream_->status(), /*elsewhere=*/true);
    } else if (response.has_error()) {
      Refused(FromWire(response.error()));
    } else if (response.has_open() && way_ == Way::kRebuild && memory_.changes()) {
      opened_ = std::move(*response.mutable_open());
      asked_ = false;
    } else if (response.has_open() || (opened_ && response.has_update())) {
      v1::OpenResponse opened = opened_ ? *std::move(opened_) : std::move(*response.mutable_open());
      if (response.has_update()) *opened.mutable_options() = response.update().options();
      token_ = opened.session();
      handover_.reset();
      connected_ = true;
      return opened;
    } else {
      Drop(absl::UnavailableError("the server is stopping"), /*elsewhere=*/true);
    }
  }
  return std::nullopt;
}

void Dialer::Ask(Way way) {
  way_ = way;
  asked_ = false;
  opened_.reset();
}

void Dialer::Send() {
  asked_ = true;
  if (way_ == Way::kCheckpoint) return stream_->Send(*handover_);
  if (way_ == Way::kRebuild) return stream_->Send(opened_ ? *memory_.changes() : memory_.open());
  v1::ControlRequest request = BareOpen();
  request.mutable_open()->set_session(token_);
  stream_->Send(request);
}

v1::ControlRequest Dialer::BareOpen() const {
  v1::ControlRequest request;
  request.mutable_open()->set_newest_only(memory_.open().open().newest_only());
  request.mutable_open()->set_label(memory_.open().open().label());
  return request;
}

void Dialer::Refused(const absl::Status& refusal) {
  if (way_ == Way::kRebuild || absl::IsUnavailable(refusal) || absl::IsResourceExhausted(refusal)) {
    return Drop(refusal, /*elsewhere=*/true);
  }
  handover_.reset();
  Ask(Way::kRebuild);
}

void Dialer::Drop(absl::Status cause, bool elsewhere) {
  stream_.reset();
  connected_ = false;
  cause_ = cause.ok() ? absl::UnavailableError("the server ended the stream") : std::move(cause);
  if (elsewhere) server_ = (server_ + 1) % channels_.size();
  next_try_ = After(Backoff(++failures_));
}

void Dialer::KeepHandover(std::string checkpoint) {
  handover_ = BareOpen();
  handover_->mutable_open()->set_checkpoint(std::move(checkpoint));
}

std::optional<Clock::time_point> Dialer::waiting_since() const {
  if (stream_ && !connected_) return began_;
  return std::nullopt;
}

}  // namespace trmpc::client
