// How requests find their session, and how sessions begin and end.

#include "server/sessions/service.h"

#include <thread>

#include "core/base/status.h"
#include "server/crypto.h"
#include "server/telemetry/log.h"
#include "server/wire/convert.h"

namespace trmpc::server {
namespace {

constexpr size_t kLongestLabel = 128;

const std::string& TokenOf(const v1::ControlRequest& request) {
  if (request.has_open()) return request.open().session();
  if (request.has_step()) return request.step().session();
  if (request.has_update()) return request.update().session();
  if (request.has_save()) return request.save().session();
  return request.close().session();
}

absl::Status CheckOpen(const v1::OpenRequest& open) {
  if (open.origin_case() == v1::OpenRequest::ORIGIN_NOT_SET) {
    return Invalid("`open` needs a problem, a session's token or a checkpoint");
  }
  if (!open.has_problem() && open.options().ByteSizeLong() + open.values().ByteSizeLong() > 0) {
    return Invalid("a session or checkpoint brings its own options and values; use `update`");
  }
  if (open.label().size() > kLongestLabel) {
    return Invalid("a label may have at most {} bytes", kLongestLabel);
  }
  return absl::OkStatus();
}

absl::Status Overloaded() {
  return TooLarge(
      "the server is overloaded and takes no new session (--max-load); try again, or another");
}

void LogSession(std::string_view event, const Session& session, std::string_view cause) {
  Log(LogLevel::kInfo, event,
      {{"id", std::to_string(session.id)},
       {"tenant", session.tenant},
       {"label", session.label},
       {"problem", session.problem},
       {"cause", cause}});
}

}  // namespace

absl::Status Stopping() { return absl::UnavailableError("the server is stopping"); }

absl::Status TooManyWaiting() {
  return TooLarge("{} requests already wait for this session", Turnstile::kMostWaiting);
}

absl::Status Guarded(absl::FunctionRef<absl::Status()> work) {
  try {
    return work();
  } catch (const std::bad_alloc&) {
    return TooLarge("the server ran out of memory");
  } catch (const std::exception& error) {
    Log(LogLevel::kError, "exception", {{"message", error.what()}});
    return absl::InternalError("the server failed on this request; its log says why");
  }
}

Service::Service(const ServerOptions& options, std::unique_ptr<Engine> engine)
    : limits_(options.limits),
      allow_watch_(options.security.allow_watch),
      allow_tune_(options.security.allow_tune),
      id_(NewSecret().value_or("")),
      engine_(std::move(engine)),
      registry_(limits_),
      admission_(limits_.max_load, options.threads),
      metrics_([this, threads = options.threads] {
        return Gauges{registry_.size(),
                      registry_.memory_bytes(),
                      compiles_.waiting(),
                      IsFull(),
                      admission_.Load(Clock::now()) / threads,
                      engine_->counters()};
      }),
      scheduler_(options.threads),
      compiles_(options.compile_threads, limits_.max_pending_compiles) {}

Service::~Service() { metrics_.Hide(); }

void Service::Handle(const CallerPtr& caller) {
  caller->response.Clear();
  if (const absl::Status refusal = Route(caller); !refusal.ok()) Answer(*caller, refusal);
}

// OK means that the request has been answered, or will be.
absl::Status Service::Route(const CallerPtr& caller) {
  TRMPC_RETURN_IF_ERROR(caller->request.decoded);
  const v1::ControlRequest& request = caller->request.message;
  if (request.request_case() == v1::ControlRequest::REQUEST_NOT_SET) {
    return Invalid("the request is empty; set one of open, step, step_all, update, save and close");
  }
  if (request.has_step_all()) return StepAll(caller);
  if (request.has_open()) {
    if (phase_ >= Phase::kDraining) return Stopping();
    if (Registry::Find(caller->hold).ok()) {
      return absl::FailedPreconditionError("this stream has a session; send `close` first");
    }
    TRMPC_RETURN_IF_ERROR(CheckOpen(request.open()));
    caller->failing_over |= !request.open().has_problem();
    if (!request.open().has_session()) return Open(caller);
  }
  TRMPC_ASSIGN_OR_RETURN(SessionPtr session,
                         caller->is_stream && !request.has_open()
                             ? Registry::Find(caller->hold)
                             : registry_.Find(caller->tenant, TokenOf(request)));
  if (request.has_close()) {
    Close(std::move(session), "closed");
    caller->hold = {};
    caller->response.mutable_close();
    Answer(*caller, absl::OkStatus());
    return absl::OkStatus();
  }
  session->last_used = Clock::now();
  if (session->turn.Enter([this, turn = Turn{caller, session}] { Begin(turn); })) {
    return absl::OkStatus();
  }
  return TooManyWaiting();
}

absl::Status Service::Open(const CallerPtr& caller) {
  TRMPC_RETURN_IF_ERROR(registry_.Admits(caller->tenant, 0));
  // A moving robot is better off with steps that are cut short than with none.
  if (!caller->failing_over && IsFull()) return Overloaded();
  return compiles_.Submit(
      caller->tenant, [this, caller] { Answer(*caller, Guarded([&] { return Create(*caller); })); },
      /*urgent=*/caller->failing_over);
}

bool Service::IsFull() {
  const Clock::time_point now = Clock::now();
  return admission_.IsFull(now) || (limits_.max_load > 0 && overload_.Overloaded(now));
}

// On a compile thread, which can wait. So a crowd that comes at once is let in as fast as its
// members show what they need.
absl::Status Service::Admit(Admission::Kind kind) {
  Admission::Verdict verdict;
  while ((verdict = admission_.Admit(kind, Clock::now())) == Admission::Verdict::kUnsure) {
    std::this_thread::sleep_for(Admission::kTimeToStart / 20);
  }
  return verdict == Admission::Verdict::kAdmitted ? absl::OkStatus() : Overloaded();
}

absl::Status Service::Create(Caller& caller) {
  if (phase_ >= Phase::kDraining) return Stopping();
  if (caller.gone) return absl::CancelledError("the client has left");
  v1::OpenRequest& request = *caller.request.message.mutable_open();
  TRMPC_ASSIGN_OR_RETURN(Pilot pilot, Pilot::Open(*engine_, request));
  if (!caller.failing_over) TRMPC_RETURN_IF_ERROR(Admit(pilot.kind()));
  TRMPC_ASSIGN_OR_RETURN(const SessionPtr session,
                         registry_.Add(caller.tenant, request.label(), std::move(pilot)));
  Attach(caller, session);
  // Nobody knows its token, so nobody could come back for it.
  if (caller.gone) Close(session, "cancelled");
  return absl::OkStatus();
}

void Service::Attach(Caller& caller, const SessionPtr& session) {
  v1::OpenResponse& response = *caller.response.mutable_open();
  response.set_session(session->token);
  response.set_id(session->id);
  session->pilot.Describe(response);
  session->pilot.TellTuningAgain();
  response.set_server_id(id_);
  if (caller.request.message.open().want_recipe()) {
    session->pilot.WriteRecipe(*response.mutable_recipe());
  }
  caller.hold = registry_.Take(
      session, caller.is_stream ? Session::Holder::kStream : Session::Holder::kUnaryCalls);

  const v1::OpenRequest::OriginCase origin = caller.request.message.open().origin_case();
  metrics_.CountOpen(origin);
  LogSession("session_opened", *session,
             v1::OpenRequest::descriptor()->FindFieldByNumber(origin)->name());
}

void Service::Close(SessionPtr session, std::string_view cause) {
  if (!registry_.Remove(*session)) return;
  admission_.Forget(session->id);
  LogSession("session_ended", *session, cause);
  // Freeing a large session takes milliseconds, which a thread of the network does not have.
  const Clock::duration expected = std::chrono::nanoseconds(session->memory_bytes / 8);
  scheduler_.Submit({Clock::now(), expected, [last = std::move(session)](Executor&) {}});
}

void Service::Release(const Hold& hold, bool keep_session) {
  if (keep_session) {
    registry_.Abandon(hold);
  } else if (absl::StatusOr<SessionPtr> session = Registry::Find(hold); session.ok()) {
    Close(*std::move(session), "closed");
  }
}

void Service::Expire(Clock::time_point now) {
  for (SessionPtr& session : registry_.Expired(now)) {
    metrics_.CountExpiry();
    Close(std::move(session), "expired");
  }
}

void Service::Check(const std::string& tenant, v1::Problem problem,
                    const std::function<void(const absl::StatusOr<v1::CheckResponse>&)>& done) {
  const absl::Status queued = compiles_.Submit(tenant, [this, problem = std::move(problem), done] {
    v1::CheckResponse response;
    const absl::Status status = Guarded([&]() -> absl::Status {
      if (phase_ >= Phase::kDraining) return Stopping();
      TRMPC_ASSIGN_OR_RETURN(const ProblemSource source, FromWire(problem));
      TRMPC_ASSIGN_OR_RETURN(const ProblemInfo info, engine_->Check(source));
      ToWire(info, *response.mutable_problem());
      return absl::OkStatus();
    });
    status.ok() ? done(response) : done(status);
  });
  if (!queued.ok()) done(queued);
}

void Service::Answer(Caller& caller, const absl::Status& status) {
  if (!status.ok()) {
    metrics_.CountError(status.code());
    // A robot can send a bad step at every tick.
    Log(caller.request.message.has_open() ? LogLevel::kInfo : LogLevel::kDebug, "refused",
        {{"tenant", caller.tenant}, {"error", status.ToString()}});
  }
  caller.Answer(status);
}

}  // namespace trmpc::server
