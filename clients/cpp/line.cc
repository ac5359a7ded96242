#include "clients/cpp/line.h"

#include <fmt/core.h>

#include "clients/cpp/convert.h"

namespace trmpc::client {
namespace {

constexpr double kSecondsToClose = 1;
// A stopping server waits a second for a robot to speak, and then closes the connection.
constexpr double kLongPause = 0.5;

}  // namespace

Line::Line(Channels channels, v1::ControlRequest open, double timeout, double silence_limit)
    : timeout_(timeout),
      silence_limit_(silence_limit),
      memory_(std::move(open)),
      dialer_(std::move(channels), memory_) {}

Line::~Line() {
  if (!dialer_.connected()) return;
  const Clock::time_point deadline = After(kSecondsToClose);
  AwaitBatch(deadline);
  if (carried_) Drop(absl::UnavailableError("a step of many had no answer"), /*elsewhere=*/false);
  if (!dialer_.connected()) return;
  v1::ControlRequest close;
  close.mutable_close();
  Stream& stream = dialer_.stream();
  Stream::Event event = Stream::Event::kSent;
  while (event == Stream::Event::kSent || event == Stream::Event::kMessage) {
    if (stream.CanSend()) stream.Send(close, /*last=*/true);
    event = stream.Receive(response_, deadline);
  }
}

absl::Status Line::Open() {
  const Clock::time_point deadline = After(timeout_);
  while (!dialer_.connected()) {
    if (dialer_.IsExhausted()) return dialer_.cause();
    if (Clock::now() >= deadline) {
      return absl::DeadlineExceededError(fmt::format("the session did not open in {} s", timeout_));
    }
    Connect(deadline);
  }
  reconnects_ = {};
  needs_priming_ = false;
  last_tick_.time = memory_.last_time();
  return absl::OkStatus();
}

void Line::BeginStep(v1::ControlRequest request) {
  PrepareStep(std::move(request));
  LeaveBatch();
  if (dialer_.connected()) SendNext();
}

void Line::PrepareStep(v1::ControlRequest request) {
  v1::StepRequest& step = *request.mutable_step();
  step.set_sequence(++sequence_);
  step.set_want_controls(true);
  const bool continues = last_tick_.time && !step.reset();
  const double time = step.has_time() ? step.time()
                      : continues     ? *last_tick_.time + memory_.problem().dt
                                      : 0;
  if (last_tick_.unanswered && continues) step.set_time(time);  // The server may not have seen it.
  if (step.applied_control().empty()) {
    const std::vector<double> applied = follower().Applied(time);
    step.mutable_applied_control()->Assign(applied.begin(), applied.end());
  }
  tick_before_ = std::exchange(last_tick_, {time, true});
  Enqueue(std::move(request), time);
}

absl::StatusOr<Reply> Line::FinishStep(std::optional<double> timeout) {
  if (backlog_.empty() || !backlog_.back().awaited || !backlog_.back().request.has_step()) {
    return absl::FailedPreconditionError("no step is under way; call BeginStep first");
  }
  return ConcludeStep(Await(timeout.value_or(timeout_)));
}

absl::StatusOr<Reply> Line::ConcludeStep(const absl::Status& outcome) {
  if (!outcome.ok()) {
    if (!IsNoAnswer(outcome)) last_tick_ = tick_before_;
    return outcome;
  }
  Reply reply = FromWire(response_.step());
  last_tick_ = {reply.time, false};
  if (const absl::Status refusal = std::exchange(late_refusal_, {}); !refusal.ok()) {
    reply.warning = fmt::format("a request that had timed out was refused: {}{}{}",
                                std::string(refusal.message()), reply.warning.empty() ? "" : "\n",
                                reply.warning);
  }
  return reply;
}

absl::StatusOr<v1::ControlResponse*> Line::Ask(v1::ControlRequest request) {
  Enqueue(std::move(request), 0);
  if (absl::Status status = Await(timeout_); !status.ok()) return status;
  return &response_;
}

void Line::Enqueue(v1::ControlRequest request, double time) {
  if (!backlog_.empty()) backlog_.back().awaited = false;
  CatchUp(Clock::now());
  backlog_.push_back({.request = std::move(request), .time = time, .awaited = true});
  Tidy();
}

absl::Status Line::Await(double timeout) {
  LeaveBatch();
  const Outcome outcome = Work(After(timeout));
  return outcome ? *outcome : NoAnswer(timeout);
}

Line::Outcome Line::Work(Clock::time_point deadline) {
  while (true) {
    if (Outcome outcome = Collect()) return outcome;
    if (!dialer_.connected()) {
      Connect(deadline);
      if (!dialer_.connected() && Clock::now() >= deadline) return std::nullopt;
      continue;
    }
    SendNext();
    const Stream::Event event = dialer_.stream().Receive(response_, deadline);
    if (event == Stream::Event::kTimeout) return std::nullopt;
    if (Outcome outcome = Handle(event)) return outcome;
  }
}

absl::Status Line::NoAnswer(double timeout) const {
  if (dialer_.connected()) {
    return absl::DeadlineExceededError(fmt::format("no answer in {} s", timeout));
  }
  return absl::UnavailableError("still reconnecting: " + std::string(dialer_.cause().message()));
}

// Takes what arrived between calls, and gives up a server that has gone silent.
void Line::CatchUp(Clock::time_point now) {
  if (backlog_.empty() && now < After(kLongPause, last_heard_)) return;
  if (dialer_.is_trying()) Connect(now);
  TakeArrivals();
  Collect();
  if (carrier() != nullptr && !carried_) return;  // It is for the carrier to tell.

  std::optional<Clock::time_point> since = dialer_.waiting_since();
  double limit = silence_limit_.ForOpening();
  if (!backlog_.empty() && backlog_.front().sent) {
    since = std::max(backlog_.front().sent_at, last_heard_);
    limit = silence_limit_.For(backlog_.front().request, memory_.problem());
  }
  if (since && now > After(limit, *since)) {
    Drop(absl::UnavailableError(fmt::format("the server was silent for {:.3g} s", limit)), true);
    silence_limit_.Passed();
  }
}

void Line::TakeArrivals() {
  while (dialer_.connected()) {
    const Stream::Event event = dialer_.stream().Receive(response_, {});
    if (event == Stream::Event::kTimeout) break;
    Handle(event);
  }
}

void Line::Connect(Clock::time_point deadline) {
  std::optional<v1::OpenResponse> opened = dialer_.Advance(deadline);
  if (!opened) return;
  memory_.Opened(*opened);
  server_version_ = opened->server_version();
  server_id_ = opened->server_id();
  sequence_ = std::max(sequence_, opened->sequence());
  last_heard_ = Clock::now();

  const Dialer::Way way = dialer_.way();
  needs_priming_ |= way == Dialer::Way::kRebuild;
  ++(way == Dialer::Way::kRebuild ? reconnects_.reopened
     : way == Dialer::Way::kToken ? reconnects_.resumed
                                  : reconnects_.handed_over);
  // Only answers were lost up to the server's last step. If that one is awaited, it goes out again
  // and gets its answer from the server's memory.
  const auto last_applied = std::ranges::find_if(backlog_, [&](const Pending& pending) {
    return pending.request.has_step() && pending.request.step().sequence() == opened->sequence();
  });
  if (last_applied != backlog_.end()) {
    auto count = last_applied - backlog_.begin() + (last_applied->awaited ? 0 : 1);
    while (count-- > 0) PopAccepted();
  }
  TakeOptions(opened->options());
  Tidy();
}

void Line::Drop(absl::Status cause, bool elsewhere) {
  if (const std::shared_ptr<Batch> batch = std::move(carried_)) {
    batch->cause = cause;
    batch->elsewhere = elsewhere;
    batch->state = Batch::State::kLost;
  }
  const double head_start = backlog_.empty()
                                ? silence_limit_.ForOpening()
                                : silence_limit_.For(backlog_.front().request, memory_.problem());
  dialer_.Drop(std::move(cause), elsewhere, head_start);
  for (Pending& pending : backlog_) {
    pending.sent = false;
    pending.batch = nullptr;
  }
}

void Line::Tidy() { owes_reset_ |= Coalesce(backlog_); }

void Line::SendNext() {
  if (!dialer_.stream().CanSend() || carrier() != nullptr) return;
  const auto next = std::ranges::find(backlog_, false, &Pending::sent);
  if (next == backlog_.end()) return;
  Depart(*next);
  dialer_.stream().Send(next->request);
}

void Line::Depart(Pending& pending) {
  if (pending.request.has_step()) {
    v1::StepRequest& step = *pending.request.mutable_step();
    if (std::exchange(owes_reset_, false)) step.set_reset(true);
    if (needs_priming_) memory_.Prime(pending.time, step);
  } else if (needs_priming_) {
    memory_.Overrule(pending.request.update().values());
  }
  pending.sent = true;
  pending.sent_at = Clock::now();
}

bool Line::IsAboutTheSession(const absl::Status& refusal) {
  return absl::IsNotFound(refusal) || absl::IsAborted(refusal) || absl::IsUnavailable(refusal);
}

Line::Outcome Line::Handle(Stream::Event event) {
  if (event == Stream::Event::kEnded) {
    const absl::Status status = dialer_.stream().status();
    // gRPC ends the stream over a message that is too large. Sending it again would not help.
    Outcome outcome;
    if (absl::IsResourceExhausted(status) && !backlog_.empty() && carrier() == nullptr) {
      const auto largest = std::ranges::max_element(backlog_, {}, [](const Pending& pending) {
        return pending.sent ? pending.request.ByteSizeLong() : 0;
      });
      std::rotate(backlog_.begin(), largest, std::next(largest));
      outcome = Settle(status);
    }
    Drop(status, /*elsewhere=*/false);
    return outcome;
  }
  if (event != Stream::Event::kMessage) return std::nullopt;
  last_heard_ = Clock::now();
  const bool was_carrying = carried_ != nullptr;
  if (was_carrying) SettleBatch();
  if (response_.has_handover()) {
    dialer_.KeepHandover(std::move(*response_.mutable_handover()->mutable_checkpoint()));
    Drop(absl::UnavailableError("the server is stopping"), /*elsewhere=*/true);
    return std::nullopt;
  }
  if (was_carrying) return std::nullopt;
  const absl::Status status =
      response_.has_error() ? FromWire(response_.error()) : absl::OkStatus();
  if (!status.ok() && IsAboutTheSession(status)) {
    Drop(status, absl::IsUnavailable(status));
    return std::nullopt;
  }
  return TakeAnswer(status);
}

Line::Outcome Line::TakeAnswer(const absl::Status& status) {
  dialer_.Succeeded();
  silence_limit_.Answered();
  const uint64_t sequence = std::max(response_.step().sequence(), response_.error().sequence());
  while (!backlog_.empty() && backlog_.front().request.has_step() && !backlog_.front().awaited &&
         backlog_.front().request.step().sequence() < sequence) {
    PopAccepted();  // Skipped for a newer one
  }
  return backlog_.empty() ? std::nullopt : Settle(status);
}

Line::Outcome Line::Settle(const absl::Status& status) {
  const bool awaited = backlog_.front().awaited;
  if (!status.ok()) {
    if (!awaited) late_refusal_ = status;
    backlog_.pop_front();
  } else {
    if (response_.has_step()) {
      if (!response_.step().has_options()) {
        silence_limit_.StepTook(SecondsSince(backlog_.front().sent_at));
      }
      memory_.Answered(backlog_.front().request.step(), response_.step());
      backlog_.front().time = response_.step().time();
      needs_priming_ = false;
      if (response_.step().has_tuned()) memory_.Tuned(response_.step().tuned());
    }
    PopAccepted();
    if (response_.step().has_options()) TakeOptions(response_.step().options());
    if (response_.has_update()) TakeOptions(response_.update().options());
  }
  return awaited ? Outcome(status) : std::nullopt;
}

void Line::TakeOptions(const v1::Options& in_force) {
  options_ = FromWire(in_force);
  memory_.KeepOnly(in_force);
}

void Line::PopAccepted() {
  memory_.Accepted(backlog_.front().request, backlog_.front().time);
  backlog_.pop_front();
}

}  // namespace trmpc::client
