#include "server/calls/health.h"

#include "grpc/health/v1/health.pb.h"
#include "server/calls/single_request.h"
#include "server/wire/decode.h"

namespace trmpc::server {
namespace {

using HealthResponse = grpc::health::v1::HealthCheckResponse;

constexpr double kHealthRequestTimeout = 10;

class HealthCall : public SingleRequest {
 public:
  HealthCall(Service& service, std::shared_ptr<Link> link, bool watch)
      : SingleRequest(std::move(link), kHealthRequestTimeout), service_(service), watch_(watch) {}

  // A check with no message gets its answer as a status, since HAProxy cannot send one.
  void OnReadsDone() override {
    link().Finish(service_.phase() == Service::Phase::kServing ? absl::OkStatus() : Stopping());
  }

  void OnWritten() override {
    if (!watch_) return;
    std::lock_guard lock(mutex_);
    may_write_ = true;
    Report();
  }

  void OnTick(Clock::time_point now) override {
    SingleRequest::OnTick(now);
    std::lock_guard lock(mutex_);
    Report();
  }

 private:
  absl::Status Serve(std::string_view bytes, Clock::time_point) override {
    grpc::health::v1::HealthCheckRequest request;
    TRMPC_RETURN_IF_ERROR(Decode(bytes, request));
    std::lock_guard lock(mutex_);
    known_ = request.service().empty() || request.service() == "trmpc.v1.ControllerService";
    if (!known_ && !watch_) return absl::NotFoundError("unknown service");
    may_write_ = true;
    Report();
    return absl::OkStatus();
  }

  void Report() {
    if (!may_write_) return;
    const Service::Phase phase = service_.phase();
    const HealthResponse::ServingStatus status = !known_ ? HealthResponse::SERVICE_UNKNOWN
                                                 : phase == Service::Phase::kServing
                                                     ? HealthResponse::SERVING
                                                     : HealthResponse::NOT_SERVING;
    if (status != reported_.status()) {
      reported_.set_status(status);
      may_write_ = false;
      link().Write(reported_);
    }
    if (!watch_ || phase >= Service::Phase::kDraining) link().Finish(absl::OkStatus());
  }

  Service& service_;
  const bool watch_;
  std::mutex mutex_;
  bool known_ = false;
  bool may_write_ = false;
  HealthResponse reported_;
};

}  // namespace

std::shared_ptr<Handler> MakeHealthCall(Service& service, std::shared_ptr<Link> link, bool watch) {
  return std::make_shared<HealthCall>(service, std::move(link), watch);
}

}  // namespace trmpc::server
