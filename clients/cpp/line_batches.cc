// How a line's step travels with those of others.

#include "clients/cpp/convert.h"
#include "clients/cpp/line.h"

namespace trmpc::client {
namespace {

constexpr size_t kLargestStepInABatch = 64 << 10;

}  // namespace

const Line* Line::carrier() const {
  return backlog_.empty() || !backlog_.front().batch ? nullptr : backlog_.front().batch->carrier;
}

bool Line::CanJoinBatch() {
  if (!dialer_.connected() || server_id_.empty() || backlog_.size() != 1) return false;
  const Pending& pending = backlog_.front();
  const v1::StepRequest& step = pending.request.step();
  // A compile or a large map would hold up all the others.
  return !pending.sent && !pending.goes_alone && !step.has_options() &&
         dialer_.stream().CanSend() &&
         (!step.has_values() || step.ByteSizeLong() <= kLargestStepInABatch);
}

void Line::SendBatch(std::span<Line* const> lines) {
  carried_ = std::make_shared<Batch>();
  carried_->carrier = this;
  carried_->size = static_cast<int>(lines.size());
  v1::ControlRequest request;
  auto& steps = *request.mutable_step_all()->mutable_steps();
  for (Line* line : lines) {
    Pending& pending = line->backlog_.front();
    line->Depart(pending);
    pending.batch = carried_;
    pending.place = steps.size();
    v1::StepRequest& step = *steps.Add() = pending.request.step();
    step.set_session(line->dialer_.token());
  }
  dialer_.stream().Send(request);
}

void Line::AwaitBatch(Clock::time_point deadline) {
  while (carried_) {
    const Stream::Event event = dialer_.stream().Receive(response_, deadline);
    if (event == Stream::Event::kTimeout) return;
    Handle(event);
  }
}

// Any message on a stream that carries a batch is its answer, or says that none of it was applied.
void Line::SettleBatch() {
  const std::shared_ptr<Batch> batch = std::move(carried_);
  const bool answered = response_.step_all().outcomes_size() == batch->size;
  if (answered) batch->answer.Swap(response_.mutable_step_all());
  batch->state = answered ? Batch::State::kAnswered : Batch::State::kReturned;
}

Line::Outcome Line::Collect() {
  if (carrier() == nullptr || backlog_.front().batch->state == Batch::State::kOnItsWay) {
    return std::nullopt;
  }
  Pending& pending = backlog_.front();
  const std::shared_ptr<Batch> batch = std::move(pending.batch);
  if (batch->state == Batch::State::kLost) {
    // Only a new stream can tell whether the step was applied.
    TakeArrivals();
    if (dialer_.connected()) Drop(batch->cause, batch->elsewhere);
    return std::nullopt;
  }
  if (batch->state == Batch::State::kAnswered) {
    v1::StepOutcome& outcome = *batch->answer.mutable_outcomes(pending.place);
    last_heard_ = Clock::now();
    if (outcome.has_step()) {
      response_.set_allocated_step(outcome.release_step());
      return TakeAnswer(absl::OkStatus());
    }
    *response_.mutable_error() = outcome.error();
    const absl::Status refusal = FromWire(outcome.error());
    if (!IsAboutTheSession(refusal)) return TakeAnswer(refusal);
  }
  // Its own stream will say what has become of the session.
  pending.sent = false;
  pending.goes_alone = true;
  Tidy();
  return std::nullopt;
}

void Line::LeaveBatch() {
  if (carrier() == nullptr || carried_) return;
  if (backlog_.front().batch->state != Batch::State::kOnItsWay) return;
  TakeArrivals();
  if (!dialer_.connected()) return;
  Drop(absl::UnavailableError("a step of many had no answer"), /*elsewhere=*/false);
}

}  // namespace trmpc::client
