#include "server/calls/watch_call.h"

#include "server/calls/single_request.h"
#include "server/wire/decode.h"

namespace trmpc::server {
namespace {

class WatchCall : public SingleRequest,
                  public Caller,
                  public Viewer,
                  public std::enable_shared_from_this<WatchCall> {
 public:
  WatchCall(const Method& method, Service& service, std::shared_ptr<Link> link, std::string tenant)
      : SingleRequest(std::move(link), service.limits().idle_timeout),
        Caller(std::move(tenant), /*is_stream=*/false),
        method_(method),
        service_(service) {}

  void OnEnd(bool) override { gone = true; }
  void OnTick(Clock::time_point now) override {
    SingleRequest::OnTick(now);
    if (!looking_) return;
    if (service_.phase() >= Service::Phase::kDraining) return Refuse(Stopping());
    const absl::StatusOr<SessionPtr> session = service_.FindWatched(tenant, look_.session());
    session.ok() ? service_.ShowIfSilent(*session) : Refuse(session.status());
  }

  uint64_t version() const override { return look_.version(); }
  void Show(const watch::Frame& frame) override {
    looking_ = false;
    Reply(frame);
  }
  void Refuse(const absl::Status& status) override { link().Finish(status); }

  void Answer(const absl::Status& status) override {
    status.ok() ? Reply(response.update()) : Refuse(status);
  }

 private:
  absl::Status Serve(std::string_view bytes, Clock::time_point) override {
    return Guarded([&]() -> absl::Status {
      TRMPC_ASSIGN_OR_RETURN(ticket_, service_.AdmitWatcher(tenant));
      if (method_.name() == "Look") return Look(bytes);
      return method_.name() == "Tune" ? Tune(bytes) : ListFleet(bytes);
    });
  }

  absl::Status ListFleet(std::string_view bytes) {
    watch::FleetRequest empty;
    TRMPC_RETURN_IF_ERROR(Decode(bytes, empty));
    const Clock::duration expected = std::chrono::microseconds(service_.registry().size());
    service_.scheduler().Submit(
        {Clock::now() + std::chrono::seconds(1), expected, [self = shared_from_this()](Executor&) {
           watch::Fleet fleet;
           self->service_.ListFleet(self->tenant, fleet);
           self->Reply(fleet);
         }});
    return absl::OkStatus();
  }

  absl::Status Look(std::string_view bytes) {
    TRMPC_RETURN_IF_ERROR(Decode(bytes, look_));
    TRMPC_ASSIGN_OR_RETURN(const SessionPtr session, service_.FindWatched(tenant, look_.session()));
    looking_ = true;
    session->audience.Join(weak_from_this());
    return absl::OkStatus();
  }

  absl::Status Tune(std::string_view bytes) {
    watch::TuneRequest tune;
    TRMPC_RETURN_IF_ERROR(Decode(bytes, tune));
    TRMPC_ASSIGN_OR_RETURN(const SessionPtr session, service_.FindWatched(tenant, tune.session()));
    v1::UpdateRequest& update = *request.message.mutable_update();
    update.mutable_values()->mutable_params()->swap(*tune.mutable_params());
    update.mutable_options()->Swap(tune.mutable_options());
    return service_.Tune(shared_from_this(), session);
  }

  const Method& method_;
  Service& service_;
  std::shared_ptr<void> ticket_;
  watch::LookRequest look_;  // Fixed once `looking_` is set
  std::atomic<bool> looking_ = false;
};

}  // namespace

std::shared_ptr<Handler> MakeWatchCall(const Method& method, Service& service,
                                       std::shared_ptr<Link> link, std::string tenant) {
  return std::make_shared<WatchCall>(method, service, std::move(link), std::move(tenant));
}

}  // namespace trmpc::server
