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
      patience_(silence_limit),
      memory_(std::move(open)),
      dialer_(std::move(channels), memory_) {}

Line::~Line() {
  if (!dialer_.connected()) return;
  const Clock::time_point deadline = After(kSecondsToClose);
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
    // A balancer may pick a server that is just stopping, so one address gets several tries.
    const size_t tries = dialer_.servers() + (absl::IsUnavailable(dialer_.cause()) ? 3 : 0);
    if (dialer_.failures() >= tries) return dialer_.cause();
    if (Clock::now() >= deadline) {
      return absl::DeadlineExceededError(fmt::format("the session did not open in {} s", timeout_));
    }
    Connect(deadline);
  }
  reconnects_ = {};
  needs_priming_ = false;
  return absl::OkStatus();
}

void Line::BeginStep(v1::ControlRequest request) {
  v1::StepRequest& step = *request.mutable_step();
  step.set_sequence(++sequence_);
  step.set_want_controls(true);
  const bool continues = last_tick_.time && !step.reset();
  const double time = step.has_time() ? step.time()
                      : continues     ? *last_tick_.time + memory_.problem().dt
                                      : 0;
  if (last_tick_.unanswered && continues) step.set_time(time);  // The server may not have seen it.
  tick_before_ = std::exchange(last_tick_, {time, true});
  Post(std::move(request), time);
}

absl::StatusOr<Reply> Line::FinishStep(std::optional<double> timeout) {
  if (backlog_.empty() || !backlog_.back().awaited || !backlog_.back().request.has_step()) {
    return absl::FailedPreconditionError("no step is under way; call BeginStep first");
  }
  if (absl::Status status = Await(timeout.value_or(timeout_)); !status.ok()) {
    if (!IsNoAnswer(status)) last_tick_ = tick_before_;
    return status;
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
  Post(std::move(request), 0);
  if (absl::Status status = Await(timeout_); !status.ok()) return status;
  return &response_;
}

void Line::Post(v1::ControlRequest request, double time) {
  if (!backlog_.empty()) backlog_.back().awaited = false;
  CatchUp(Clock::now());
  backlog_.push_back({.request = std::move(request), .time = time, .awaited = true});
  Tidy();
  if (dialer_.connected()) SendNext();
}

absl::Status Line::Await(double timeout) {
  const Clock::time_point deadline = After(timeout);
  bool in_time = true;
  while (in_time) {
    if (!dialer_.connected()) {
      Connect(deadline);
      in_time = dialer_.connected() || Clock::now() < deadline;
      continue;
    }
    SendNext();
    const Stream::Event event = dialer_.stream().Receive(response_, deadline);
    if (const Outcome outcome = Handle(event)) return *outcome;
    in_time = event != Stream::Event::kTimeout;
  }
  if (dialer_.connected()) {
    return absl::DeadlineExceededError(fmt::format("no answer in {} s", timeout));
  }
  return absl::UnavailableError("still reconnecting: " + std::string(dialer_.cause().message()));
}

// Takes what arrived between calls, and gives up a server that has gone silent.
void Line::CatchUp(Clock::time_point now) {
  const auto oldest_wait = [&]() -> std::optional<Clock::time_point> {
    if (backlog_.empty() || !backlog_.front().sent) return dialer_.waiting_since();
    return std::max(backlog_.front().sent_at, last_heard_);
  };
  if (backlog_.empty() && now < After(kLongPause, last_heard_)) return;
  if (dialer_.waiting_since()) Connect(now);
  while (dialer_.connected()) {
    const Stream::Event event = dialer_.stream().Receive(response_, now);
    if (event == Stream::Event::kTimeout) break;
    Handle(event);
  }
  if (const auto since = oldest_wait(); since && now > After(patience_, *since)) {
    Drop(absl::UnavailableError(fmt::format("the server was silent for {} s", patience_)), true);
    patience_ *= 2;
  }
}

void Line::Connect(Clock::time_point deadline) {
  const std::optional<v1::OpenResponse> opened = dialer_.Advance(deadline);
  if (!opened) return;
  memory_.Opened(*opened);
  server_version_ = opened->server_version();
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
  dialer_.Drop(std::move(cause), elsewhere);
  for (Pending& pending : backlog_) pending.sent = false;
}

void Line::Tidy() { owes_reset_ |= Coalesce(backlog_); }

void Line::SendNext() {
  if (!dialer_.stream().CanSend()) return;
  const auto next = std::ranges::find(backlog_, false, &Pending::sent);
  if (next == backlog_.end()) return;
  if (next->request.has_step()) {
    v1::StepRequest& step = *next->request.mutable_step();
    if (std::exchange(owes_reset_, false)) step.set_reset(true);
    if (needs_priming_) memory_.Prime(next->time, step);
  }
  dialer_.stream().Send(next->request);
  next->sent = true;
  next->sent_at = Clock::now();
}

Line::Outcome Line::Handle(Stream::Event event) {
  if (event == Stream::Event::kEnded) {
    const absl::Status status = dialer_.stream().status();
    // gRPC ends the stream over a message that is too large. Sending it again would not help.
    Outcome outcome;
    if (absl::IsResourceExhausted(status) && !backlog_.empty()) {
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
  if (response_.has_handover()) {
    dialer_.KeepHandover(std::move(*response_.mutable_handover()->mutable_checkpoint()));
    Drop(absl::UnavailableError("the server is stopping"), /*elsewhere=*/true);
    return std::nullopt;
  }
  const absl::Status status =
      response_.has_error() ? FromWire(response_.error()) : absl::OkStatus();
  if (absl::IsNotFound(status) || absl::IsAborted(status) || absl::IsUnavailable(status)) {
    Drop(status, absl::IsUnavailable(status));  // It is about the session, not the request.
    return std::nullopt;
  }
  dialer_.Succeeded();
  patience_ = silence_limit_;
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
      memory_.Answered(backlog_.front().request.step(), response_.step());
      backlog_.front().time = response_.step().time();
      needs_priming_ = false;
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
