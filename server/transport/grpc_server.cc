#include "core/base/status.h"
#include "server/scheduling/core_use.h"
#include "server/scheduling/cpu_quota.h"
#include "server/server.h"
#include "server/telemetry/log.h"
#include "server/transport/listener.h"

namespace trmpc::server {
namespace {

constexpr std::chrono::milliseconds kTimeForLastBytes(20);

class GrpcServer : public Server {
 public:
  GrpcServer(const ServerOptions& options, std::unique_ptr<Engine> engine)
      : options_(options), service_(options, std::move(engine)) {}
  ~GrpcServer() override { GrpcServer::Stop(); }

  absl::Status Listen() {
    TRMPC_ASSIGN_OR_RETURN(const ListenAddress address, ParseListenAddress(options_.listen));
    TRMPC_ASSIGN_OR_RETURN(access_, Access::Load(options_.security, address));
    if (!options_.metrics_listen.empty()) TRMPC_RETURN_IF_ERROR(ExposeMetrics());
    TRMPC_ASSIGN_OR_RETURN(loop_, EventLoop::Start(service_.scheduler(), options_.threads));
    TRMPC_ASSIGN_OR_RETURN(BoundAddress bound, Bind(address));
    address_ = address.WithPort(bound.port);
    dispatcher_.emplace(service_, *access_);
    listener_ = std::make_shared<Listener>(std::move(bound), *access_, *loop_, *dispatcher_);
    TRMPC_RETURN_IF_ERROR(listener_->Start());
    janitor_ = std::jthread([this](const std::stop_token& stop) { Sweep(stop); });
    Log(LogLevel::kInfo, "serving",
        {{"address", address_},
         {"metrics", metrics_address_},
         {"threads", std::to_string(options_.threads)},
         {"version", TRMPC_VERSION}});
    return absl::OkStatus();
  }

  const std::string& address() const override { return address_; }
  const std::string& metrics_address() const override { return metrics_address_; }

  void Stop() override {
    if (listener_ == nullptr) return;
    Log(LogLevel::kInfo, "draining", {{"sessions", std::to_string(service_.registry().size())}});
    Enter(Service::Phase::kNotServing);
    std::this_thread::sleep_for(FromSeconds(options_.drain_delay));
    // The port closes first, so that a balancer sends the handed-over robots elsewhere.
    listener_->StopListening();
    Enter(Service::Phase::kDraining);
    const Clock::time_point end = Clock::now() + FromSeconds(options_.drain_timeout);
    while (!listener_->IsIdle() && Clock::now() < end) {
      std::this_thread::sleep_for(std::chrono::milliseconds(5));
    }
    std::this_thread::sleep_for(kTimeForLastBytes);
    Enter(Service::Phase::kStopping);
    janitor_ = {};
    listener_->CloseConnections();
    dispatcher_->Finish();
    listener_.reset();
    Log(LogLevel::kInfo, "stopped");
  }

 private:
  absl::Status ExposeMetrics() {
    TRMPC_ASSIGN_OR_RETURN(const ListenAddress address,
                           ParseListenAddress(options_.metrics_listen));
    if (address.host.empty()) return Invalid("--metrics needs HOST:PORT");
    if (!address.local && !options_.security.insecure && !options_.security.public_metrics) {
      return Invalid(
          "anyone who can reach {} could read the metrics; allow it with --public-metrics",
          address.text);
    }
    // The HTTP library does not say why it cannot bind.
    TRMPC_ASSIGN_OR_RETURN(const ListenAddress numeric, ParseListenAddress(address.numeric));
    TRMPC_RETURN_IF_ERROR(Bind(numeric).status());
    TRMPC_ASSIGN_OR_RETURN(const int port, service_.metrics().Expose(address.numeric));
    metrics_address_ = address.WithPort(port);
    return absl::OkStatus();
  }

  void Enter(Service::Phase phase) {
    service_.set_phase(phase);
    listener_->Tick(Clock::now());
  }

  void Sweep(const std::stop_token& stop) {
    const Limits& limits = options_.limits;
    const double period =
        std::clamp(std::min(limits.idle_timeout, limits.grace_time) / 4, 0.01, 0.5);
    CoreUse use;
    std::mutex mutex;
    std::condition_variable_any never;
    std::unique_lock lock(mutex);
    while (
        !never.wait_for(lock, stop, FromSeconds(period), [&] { return stop.stop_requested(); })) {
      service_.Expire(Clock::now());
      if (const std::optional<CoreUse::Reading> reading = CoreUse::Read()) {
        use.Add(*reading);
        service_.admission().LeaveRoomFor(use.taken_by_others(), use.cores());
      }
      access_->Reload();
      listener_->Tick(Clock::now());
    }
  }

  const ServerOptions options_;
  std::string address_;
  std::string metrics_address_;
  Service service_;
  std::unique_ptr<Access> access_;
  std::optional<Dispatcher> dispatcher_;
  std::unique_ptr<EventLoop> loop_;
  std::shared_ptr<Listener> listener_;
  std::jthread janitor_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options,
                                                      std::unique_ptr<Engine> engine) {
  if (options.threads < 0 || options.compile_threads < 1) {
    return Invalid("a server needs at least one thread for steps and one for compiles");
  }
  if (engine == nullptr) {
    TRMPC_ASSIGN_OR_RETURN(engine, Engine::Create(options.engine));
  }
  ServerOptions settled = options;
  if (settled.threads == 0) settled.threads = UsableCores();
  auto server = std::make_unique<GrpcServer>(settled, std::move(engine));
  TRMPC_RETURN_IF_ERROR(server->Listen());
  return server;
}

}  // namespace trmpc::server
