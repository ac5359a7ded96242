#include "clients/cpp/dialer.h"

#include "clients/cpp/convert.h"

namespace trmpc::client {

std::optional<v1::OpenResponse> Dialer::Advance(Clock::time_point deadline) {
  if (!stream_) {
    std::optional<Race::Winner> winner = race_.Advance(deadline);
    if (!winner) return std::nullopt;
    stream_ = std::move(winner->stream);
    server_gives_recipes_ = winner->knows_step_all;
    by_recipe_ = false;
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
  if (way_ == Way::kToken) {
    v1::ControlRequest request = BareOpen();
    request.mutable_open()->set_session(token_);
    return stream_->Send(request);
  }
  if (opened_) return stream_->Send(*memory_.changes());
  if (by_recipe_) return stream_->Send(*memory_.recipe());
  if (!token_.empty() || !server_gives_recipes_ || !memory_.open().open().has_checkpoint()) {
    return stream_->Send(memory_.open());
  }
  v1::ControlRequest request = memory_.open();
  request.mutable_open()->set_want_recipe(true);
  stream_->Send(request);
}

v1::ControlRequest Dialer::BareOpen() const {
  v1::ControlRequest request;
  request.mutable_open()->set_newest_only(memory_.open().open().newest_only());
  request.mutable_open()->set_label(memory_.open().open().label());
  return request;
}

void Dialer::Refused(const absl::Status& refusal) {
  const bool try_later = absl::IsUnavailable(refusal) || absl::IsResourceExhausted(refusal);
  const bool last_way = way_ == Way::kRebuild && (opened_ || by_recipe_ || !memory_.recipe());
  if (try_later || last_way) {
    Drop(refusal, /*elsewhere=*/true);
    server_was_full_ = try_later;
    return;
  }
  by_recipe_ = way_ == Way::kRebuild;
  handover_.reset();
  Ask(Way::kRebuild);
}

void Dialer::Drop(absl::Status cause, bool elsewhere, double head_start) {
  if (elsewhere) stream_->ShunConnection();
  stream_.reset();
  connected_ = server_was_full_ = false;
  race_.Restart(std::move(cause), elsewhere, head_start);
}

bool Dialer::IsExhausted() const {
  // A balancer may pick a server that is full or just stopping, so one address gets several tries.
  const size_t extra = server_was_full_ || absl::IsUnavailable(cause()) ? 3 : 0;
  return !is_trying() && race_.failures() >= race_.servers() + extra;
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
