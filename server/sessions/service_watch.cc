// How an operator watches and tunes a session without its token, and without holding its robot up.

#include <thread>

#include "core/base/status.h"
#include "server/scheduling/job_time.h"
#include "server/sessions/service.h"
#include "server/telemetry/log.h"
#include "server/wire/convert.h"

namespace trmpc::server {
namespace {

constexpr int kMostWatchCalls = 32;  // Of one tenant. Each holds at most one frame.
constexpr size_t kLongestLoggedTuning = 1024;
constexpr Clock::duration kSilence = std::chrono::milliseconds(400);
constexpr Clock::duration kLongestFrame = std::chrono::milliseconds(5);  // For five frames a second
// A robot on this machine is often woken on the core that has answered it, and a yield does not
// always give it that core.
constexpr Clock::duration kRobotsHeadStart = std::chrono::microseconds(300);
constexpr Clock::duration kTimeToTune = std::chrono::milliseconds(1);  // With warm caches

// About as long as the robot's step, and at most half of the time until its next one.
Clock::duration TimeForFrame(const Pilot& pilot, const v1::StepResponse& step) {
  const double slack = pilot.controller().problem().dt - step.queue_time() - step.solve_time();
  return std::min(FromSeconds(slack / 2),
                  std::clamp(pilot.ExpectedStepTime(), Scheduler::kLongestLightJob, kLongestFrame));
}

absl::Status ApplyTuning(Caller& tuner, Session& session, int64_t room) {
  if (tuner.gone) return absl::CancelledError("the client has left");
  v1::UpdateRequest& update = *tuner.request.message.mutable_update();
  const std::string changes =
      update.ByteSizeLong() <= kLongestLoggedTuning ? update.ShortDebugString() : "(large)";
  TRMPC_RETURN_IF_ERROR(session.pilot.Tune(update, room, *tuner.response.mutable_update()));
  Log(LogLevel::kInfo, "session_tuned",
      {{"id", std::to_string(session.id)}, {"tenant", session.tenant}, {"changes", changes}});
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::shared_ptr<void>> Service::AdmitWatcher(const std::string& tenant) {
  if (!allow_watch_ && !allow_tune_) {
    return absl::PermissionDeniedError(
        "this server's sessions are private; start it with --allow-watch or --allow-tune");
  }
  if (phase_ >= Phase::kDraining) return Stopping();
  std::lock_guard lock(watch_mutex_);
  std::shared_ptr<void>& ticket = watch_tickets_[tenant];
  if (ticket == nullptr) ticket = std::make_shared<char>();
  if (ticket.use_count() <= kMostWatchCalls) return ticket;
  return TooLarge("{} calls of this tenant's watchers are already open", kMostWatchCalls);
}

void Service::ListFleet(const std::string& tenant, watch::Fleet& fleet) const {
  fleet.set_server_id(id_);
  fleet.set_tunable(allow_tune_);
  registry_.List(tenant, *fleet.mutable_list());
}

absl::StatusOr<SessionPtr> Service::FindWatched(const std::string& tenant,
                                                const watch::SessionKey& key) const {
  return registry_.Find(tenant, key.server_id() == id_ ? key.id() : 0);
}

void Service::ShowIfSilent(const SessionPtr& session) {
  if (Clock::now() - session->last_used.load() < kSilence || !session->audience.IsDue()) return;
  if (!session->turn.taken()) session->turn.Enter([this, session] { Show(session); });
}

// The caller holds the session's turn, and this leaves it.
void Service::Show(const SessionPtr& session) {
  const auto run = [session](Executor&) {
    if (session->watched_step) std::this_thread::sleep_for(kRobotsHeadStart);
    const Clock::duration began = JobTime::Now();
    const std::unique_ptr<WatchedStep> step = std::move(session->watched_step);
    const std::vector<std::shared_ptr<Viewer>> viewers = session->audience.TakeViewers();
    watch::Frame frame;
    const absl::Status made = Guarded([&] {
      if (viewers.empty()) return absl::OkStatus();
      Controller& controller = session->pilot.controller();
      const Clock::time_point now = Clock::now();
      AddSession(controller, std::ranges::min(viewers, {}, &Viewer::version)->version(), frame);
      if (step) {
        AddStep(controller, *step, now + TimeForFrame(session->pilot, step->response), frame);
      }
      frame.mutable_statuses()->Assign(session->statuses.begin(), session->statuses.end());
      frame.set_missed_deadlines(session->missed_deadlines);
      return absl::OkStatus();
    });
    session->audience.PauseAfter(kRobotsHeadStart + JobTime::Now() - began);
    session->turn.Leave();
    for (const std::shared_ptr<Viewer>& viewer : viewers) {
      made.ok() ? viewer->Show(frame) : viewer->Refuse(made);
    }
  };
  // Maps, which are most of a large session, may have to be thinned.
  const Clock::duration thinning = std::chrono::nanoseconds(session->memory_bytes / 8);
  scheduler_.Submit({Clock::now(), std::max(session->pilot.ExpectedStepTime(), thinning), run});
}

absl::Status Service::Tune(const CallerPtr& caller, const SessionPtr& session) {
  if (!allow_tune_) {
    return absl::PermissionDeniedError("this server allows no tuning; start it with --allow-tune");
  }
  // So that tuners cannot crowd the robot out of its own turnstile
  if (session->being_tuned.exchange(true)) {
    return absl::AbortedError("another change of this session is still under way");
  }
  const Turn turn{caller, session};
  const auto refuse = [this, turn](const absl::Status& status) {
    turn.session->being_tuned = false;
    Answer(*turn.caller, status);
  };
  const auto in_turn = [turn, refuse](auto begin) {
    if (!turn.session->turn.Enter(std::move(begin))) refuse(TooManyWaiting());
  };
  const auto apply = [this, turn] {
    turn.session->being_tuned = false;
    Schedule(turn, kTimeToTune, [this, turn] {
      // The robot may already have been handed its checkpoint.
      if (phase_ >= Phase::kDraining) return Stopping();
      return ApplyTuning(*turn.caller, *turn.session, registry_.room());
    });
  };
  const v1::Options& options = caller->request.message.update().options();
  if (options.ByteSizeLong() == 0) {
    in_turn(apply);
    return absl::OkStatus();
  }
  // New options can take seconds of compiling, through which the robot must go on stepping.
  in_turn([=, this, &options] {
    std::function<absl::Status()> rehearse;
    absl::Status status = Guarded([&]() -> absl::Status {
      TRMPC_ASSIGN_OR_RETURN(const Options changes, FromWire(options));
      rehearse = Inspector(session->pilot.controller()).Rehearsal(changes);
      return absl::OkStatus();
    });
    session->turn.Leave();
    if (status.ok()) {
      status = compiles_.Submit(caller->tenant, [=, this] {
        const absl::Status ready = phase_ >= Phase::kDraining ? Stopping() : Guarded(rehearse);
        ready.ok() ? in_turn(apply) : refuse(ready);
      });
    }
    if (!status.ok()) refuse(status);
  });
  return absl::OkStatus();
}

}  // namespace trmpc::server
