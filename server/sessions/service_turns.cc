// What a request does while it holds its session's turn, and on which threads.

#include "core/base/status.h"
#include "server/sessions/service.h"

namespace trmpc::server {
namespace {

// Ends a step at its budget, or when nobody can use its result any more.
class BudgetedExecutor : public Executor {
 public:
  BudgetedExecutor(Executor& threads, std::optional<Clock::time_point> end,
                   absl::FunctionRef<bool()> unwanted)
      : threads_(threads), end_(end), unwanted_(unwanted) {}

  void ForEach(int count, absl::FunctionRef<void(int)> task) override {
    threads_.ForEach(count, task);
  }
  bool OutOfTime() override { return unwanted_() || (end_ && Clock::now() >= *end_); }

 private:
  Executor& threads_;
  const std::optional<Clock::time_point> end_;
  const absl::FunctionRef<bool()> unwanted_;
};

// A rough bound for applying values: the worst is a path, which gets an index.
Clock::duration TimeToApply(const Request& request) {
  return std::chrono::nanoseconds(20 * request.bytes);
}

// A newer step cannot stand in for these.
bool MustBeSolved(const v1::StepRequest& step) {
  return step.reset() || step.has_start_time() || step.has_options() ||
         !step.warm_start().empty() || !step.estimates().empty() || !step.state_guess().empty();
}

}  // namespace

void Service::Begin(const Turn& turn) {
  Pilot& pilot = turn.session->pilot;
  Caller& caller = *turn.caller;
  v1::ControlRequest& request = caller.request.message;
  if (request.has_step()) {
    if (pilot.IsRetry(request.step()) || !pilot.MayCompile(request.step())) {
      return ScheduleStep(turn);
    }
    const auto prepare = [&] { return pilot.Prepare(*request.mutable_step(), registry_.room()); };
    Compile(turn, prepare, /*then_step=*/true);
  } else if (request.has_update()) {
    const auto update = [&] {
      return pilot.Update(*request.mutable_update(), registry_.room(),
                          *caller.response.mutable_update());
    };
    if (pilot.Changes(request.update().options())) return Compile(turn, update, false);
    Schedule(turn, TimeToApply(caller.request), update);
  } else if (request.has_save()) {
    Schedule(turn, std::chrono::nanoseconds(2 * turn.session->memory_bytes), [&] {
      caller.response.mutable_save()->set_checkpoint(pilot.Save());
      return absl::OkStatus();
    });
  } else {
    const int64_t bytes = request.open().want_recipe() ? turn.session->memory_bytes.load() : 0;
    Schedule(turn, std::chrono::nanoseconds(2 * bytes), [this, turn] {
      Attach(*turn.caller, turn.session);
      return absl::OkStatus();
    });
  }
}

void Service::ScheduleStep(const Turn& turn) {
  const Request& request = turn.caller->request;
  const Pilot& pilot = turn.session->pilot;
  const double budget = request.message.step().time_budget();
  const double period = pilot.controller().problem().dt;
  // From now, not from arrival: a backlog of its own must not put a client before the others.
  const Clock::time_point now = Clock::now();
  const Clock::time_point deadline = now + FromSeconds(budget > 0 ? budget : period);
  const auto run = [this, turn, now, budget, period](Executor& threads) {
    if (budget > 0) {
      const Clock::time_point start = Clock::now();
      overload_.Record(start, start - now, FromSeconds(budget));
    }
    const absl::Status status = Work(turn, [&] { return Solve(turn, period, threads); });
    if (budget > 0) return End(turn, status);
    scheduler_.AnswerSoon([this, turn, status] { End(turn, status); });
  };
  Job job = {deadline, pilot.ExpectedStepTime() + TimeToApply(request), run, budget > 0,
             turn.session->id};
  turn.caller->part_of != nullptr ? scheduler_.SubmitToPool(std::move(job))
                                  : scheduler_.Submit(std::move(job));
}

absl::Status Service::Solve(const Turn& turn, double period, Executor& threads) {
  Caller& caller = *turn.caller;
  Session& session = *turn.session;
  const auto step = [&]() -> v1::StepRequest& { return *caller.request.message.mutable_step(); };
  int skipped = 0;
  while (!MustBeSolved(step()) && !session.pilot.IsRetry(step()) && caller.HasNewerStep()) {
    TRMPC_RETURN_IF_ERROR(session.pilot.Prepare(step(), registry_.room()));
    caller.TakeNewerStep();
    ++skipped;
  }

  const Clock::time_point arrival = caller.request.arrival;
  std::optional<Clock::time_point> end;
  if (step().time_budget() > 0) end = arrival + FromSeconds(step().time_budget());
  const auto unwanted = [&] { return session.closed || phase_ == Phase::kStopping; };
  BudgetedExecutor executor(threads, end, unwanted);
  const bool retry = session.pilot.IsRetry(step());
  v1::StepResponse& response = *caller.response.mutable_step();
  auto watched = !retry && session.audience.IsDue() ? std::make_unique<WatchedStep>() : nullptr;
  {
    const Tapping tapping(session.pilot.controller(), watched.get());
    TRMPC_RETURN_IF_ERROR(
        session.pilot.Step(step(), skipped, arrival, registry_.room(), executor, response));
  }
  if (retry) return absl::OkStatus();
  if (watched) {
    watched->state = step().state();
    watched->response = response;
    session.watched_step = std::move(watched);
  }

  if (step().time_budget() > 0) {
    admission_.Record(session.id,
                      {session.pilot.kind(), arrival, 1 + skipped,
                       ToSeconds(session.pilot.ExpectedStepTime()), step().time_budget(), period});
  }
  const bool missed = response.queue_time() + response.solve_time() > period;
  ++session.steps;
  ++session.statuses[response.status()];
  session.missed_deadlines += missed;
  session.solve_time = response.solve_time();
  metrics_.CountStep(response, missed);
  return absl::OkStatus();
}

void Service::Schedule(const Turn& turn, Clock::duration expected,
                       std::function<absl::Status()> work) {
  const double period = turn.session->pilot.controller().problem().dt;
  scheduler_.Submit(
      {Clock::now() + FromSeconds(period), expected,
       [this, turn, work = std::move(work)](Executor&) { End(turn, Work(turn, work)); }});
}

void Service::Compile(const Turn& turn, std::function<absl::Status()> work, bool then_step) {
  const absl::Status queued =
      compiles_.Submit(turn.caller->tenant, [this, turn, work = std::move(work), then_step] {
        const absl::Status status = phase_ == Phase::kStopping ? Stopping() : Work(turn, work);
        status.ok() && then_step ? ScheduleStep(turn) : End(turn, status);
      });
  if (!queued.ok()) End(turn, queued);
}

absl::Status Service::Work(const Turn& turn, absl::FunctionRef<absl::Status()> work) {
  // The session may have ended or changed hands while the request waited.
  const Caller& caller = *turn.caller;
  if (caller.part_of != nullptr) {
    // Its session's own stream may have been handed a checkpoint, or have gone on without it.
    if (phase_ >= Phase::kDraining) return Stopping();
    if (caller.part_of->gone) return absl::CancelledError("the client has left");
  }
  const bool held = caller.is_stream && !caller.request.message.has_open();
  TRMPC_RETURN_IF_ERROR(
      Registry::Find(held ? caller.hold : Hold{turn.session, turn.session->holds}).status());
  const absl::Status status = Guarded(work);
  registry_.Account(*turn.session);
  return status;
}

void Service::End(const Turn& turn, const absl::Status& status) {
  turn.session->last_used = Clock::now();
  const bool watched = turn.session->watched_step != nullptr;
  if (!watched) turn.session->turn.Leave();
  Answer(*turn.caller, status);
  if (watched) Show(turn.session);
}

}  // namespace trmpc::server
