#pragma once

#include <absl/status/statusor.h>

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <mutex>

#include "server/options.h"
#include "server/scheduling/admission.h"
#include "server/scheduling/compile_queue.h"
#include "server/scheduling/overload.h"
#include "server/scheduling/scheduler.h"
#include "server/sessions/caller.h"
#include "server/sessions/registry.h"
#include "server/telemetry/metrics.h"

namespace trmpc::server {

// All that the server does, without a transport. Thread-safe; no call blocks. Destroy it only when
// every request has been answered.
class Service {
 public:
  using CallerPtr = std::shared_ptr<Caller>;

  // `options.threads` must be at least 1.
  Service(const ServerOptions& options, std::unique_ptr<Engine> engine);
  ~Service();

  // Answers `caller->request`, now or later.
  void Handle(const CallerPtr& caller);

  // The stream has ended: in good order, which ends its session, or not, which starts the grace
  // time.
  void Release(const Hold& hold, bool keep_session);

  void Check(const std::string& tenant, v1::Problem problem,
             const std::function<void(const absl::StatusOr<v1::CheckResponse>&)>& done);

  // A watcher's call holds this ticket while it lives, and uses the four below only with one.
  absl::StatusOr<std::shared_ptr<void>> AdmitWatcher(const std::string& tenant);
  void ListFleet(const std::string& tenant, watch::Fleet& fleet) const;
  absl::StatusOr<SessionPtr> FindWatched(const std::string& tenant,
                                         const watch::SessionKey& key) const;
  // Frames follow steps. This makes one for the audience of a robot that sends none.
  void ShowIfSilent(const SessionPtr& session);
  // Applies the update in `caller->request`. OK means that it has been answered, or will be.
  absl::Status Tune(const CallerPtr& caller, const SessionPtr& session);

  // Ends the sessions whose time is up.
  void Expire(Clock::time_point now);

  // The stages of a stop, in order. kDraining refuses sessions; kStopping also cuts steps short.
  enum class Phase { kServing, kNotServing, kDraining, kStopping };
  void set_phase(Phase phase) { phase_ = phase; }
  Phase phase() const { return phase_; }

  const Limits& limits() const { return limits_; }
  const Registry& registry() const { return registry_; }
  Metrics& metrics() { return metrics_; }
  Admission& admission() { return admission_; }
  Scheduler& scheduler() { return scheduler_; }

 private:
  // A request that holds its session's turn.
  struct Turn {
    CallerPtr caller;
    SessionPtr session;
  };

  absl::Status Route(const CallerPtr& caller);
  absl::Status Open(const CallerPtr& caller);
  absl::Status Create(Caller& caller);
  absl::Status Admit(Admission::Kind kind);
  bool IsFull();
  void Attach(Caller& caller, const SessionPtr& session);
  void Close(SessionPtr session, std::string_view cause);

  absl::Status StepAll(const CallerPtr& caller);
  static std::vector<CallerPtr> Split(const CallerPtr& caller);

  void Begin(const Turn& turn);
  void ScheduleStep(const Turn& turn);
  absl::Status Solve(const Turn& turn, double period, Executor& threads);
  void Schedule(const Turn& turn, Clock::duration expected, std::function<absl::Status()> work);
  void Compile(const Turn& turn, std::function<absl::Status()> work, bool then_step);
  absl::Status Work(const Turn& turn, absl::FunctionRef<absl::Status()> work);
  void End(const Turn& turn, const absl::Status& status);
  void Answer(Caller& caller, const absl::Status& status);
  void Show(const SessionPtr& session);

  const Limits limits_;
  const bool allow_watch_, allow_tune_;
  const std::string id_;
  const std::unique_ptr<Engine> engine_;
  std::atomic<Phase> phase_ = Phase::kServing;
  Registry registry_;
  OverloadDetector overload_;
  Admission admission_;
  Metrics metrics_;
  std::mutex watch_mutex_;
  std::map<std::string, std::shared_ptr<void>> watch_tickets_;  // A tenant's calls share one.
  // Last, since their destructors wait for threads that use the rest.
  Scheduler scheduler_;
  CompileQueue compiles_;
};

// The error for work that a stopping server no longer takes.
absl::Status Stopping();

// The error for a request that finds its session's turnstile full.
absl::Status TooManyWaiting();

// Turns an exception, such as std::bad_alloc, into an error for this request alone.
absl::Status Guarded(absl::FunctionRef<absl::Status()> work);

}  // namespace trmpc::server
