#include <grpc/grpc.h>
#include <grpc/support/log.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/security/server_credentials.h>
#include <grpcpp/server.h>
#include <grpcpp/server_builder.h>

#include "core/base/status.h"
#include "proto/lock_checks.h"
#include "server/scheduling/cpu_quota.h"
#include "server/server.h"
#include "server/telemetry/log.h"
#include "server/transport/acceptor.h"

namespace trmpc::server {
namespace {

constexpr std::chrono::milliseconds kTimeForLastBytes(20);

std::shared_ptr<grpc::ServerCredentials> Credentials(const Access& access) {
  if (access.certificate.empty()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions tls(
      access.client_ca.empty() ? GRPC_SSL_DONT_REQUEST_CLIENT_CERTIFICATE
                               : GRPC_SSL_REQUEST_AND_REQUIRE_CLIENT_CERTIFICATE_AND_VERIFY);
  tls.pem_root_certs = access.client_ca;
  tls.pem_key_cert_pairs.push_back({access.key, access.certificate});
  return grpc::SslServerCredentials(tls);
}

void Tune(grpc::ServerBuilder& builder, const Limits& limits) {
  builder.SetMaxReceiveMessageSize(
      static_cast<int>(std::min<int64_t>(limits.max_message_bytes, INT32_MAX)));
  // By default a second server would share the port in silence.
  builder.AddChannelArgument(GRPC_ARG_ALLOW_REUSEPORT, 0);
  // A paused robot may ping as it likes.
  builder.AddChannelArgument(GRPC_ARG_KEEPALIVE_PERMIT_WITHOUT_CALLS, 1);
  builder.AddChannelArgument(GRPC_ARG_HTTP2_MAX_PING_STRIKES, 0);
  builder.AddChannelArgument(GRPC_ARG_SERVER_HANDSHAKE_TIMEOUT_MS, 10'000);
  builder.AddChannelArgument(GRPC_ARG_ENABLE_CHANNELZ, 0);
  // This gRPC limits a message's size only before inflating it.
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_GZIP, false);
}

class GrpcServer : public Server {
 public:
  GrpcServer(const ServerOptions& options, std::unique_ptr<Engine> engine)
      : options_(options), service_(options, std::move(engine)) {}
  ~GrpcServer() override { GrpcServer::Stop(); }

  absl::Status Listen() {
    TRMPC_ASSIGN_OR_RETURN(const ListenAddress address, ParseListenAddress(options_.listen));
    TRMPC_ASSIGN_OR_RETURN(Access access, Access::Load(options_.security, address));
    TRMPC_RETURN_IF_ERROR(CheckFree(address));
    if (!options_.metrics_listen.empty()) TRMPC_RETURN_IF_ERROR(ExposeMetrics());

    static std::once_flag reflection;
    std::call_once(reflection, grpc::reflection::InitProtoReflectionServerBuilderPlugin);
    grpc::ServerBuilder builder;
    Tune(builder, options_.limits);
    int port = 0;
    builder.AddListeningPort(address.text, Credentials(access), &port);
    acceptor_.emplace(service_, std::move(access), builder);
    std::unique_ptr<grpc::ServerCompletionQueue> queue = builder.AddCompletionQueue();
    server_ = builder.BuildAndStart();
    loop_.emplace(std::move(queue), service_.scheduler(), options_.threads);
    if (server_ == nullptr) return absl::UnavailableError("cannot listen on " + address.text);

    address_ = address.WithPort(port);
    acceptor_->Start(loop_->queue());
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
    if (server_ == nullptr) return;
    Log(LogLevel::kInfo, "draining", {{"sessions", std::to_string(service_.registry().size())}});
    Enter(Service::Phase::kNotServing);
    std::this_thread::sleep_for(FromSeconds(options_.drain_delay));
    Enter(Service::Phase::kDraining);
    // gRPC would also wait for idle connections, whose clients may not be listening.
    std::jthread closer([this] {
      acceptor_->Finish();
      std::this_thread::sleep_for(kTimeForLastBytes);
      grpc_server_cancel_all_calls(server_->c_server());
    });
    // Closes the port at once, so that a balancer sends the handed-over robots elsewhere.
    server_->Shutdown(std::chrono::system_clock::now() + FromSeconds(options_.drain_timeout));
    Enter(Service::Phase::kStopping);
    janitor_ = {};
    closer.join();
    server_.reset();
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
    TRMPC_RETURN_IF_ERROR(CheckFree(address));
    TRMPC_ASSIGN_OR_RETURN(const int port, service_.metrics().Expose(address.numeric));
    metrics_address_ = address.WithPort(port);
    return absl::OkStatus();
  }

  void Enter(Service::Phase phase) {
    service_.set_phase(phase);
    acceptor_->Tick(Clock::now());
  }

  void Sweep(const std::stop_token& stop) {
    const Limits& limits = options_.limits;
    const double period =
        std::clamp(std::min(limits.idle_timeout, limits.grace_time) / 4, 0.01, 0.5);
    std::mutex mutex;
    std::condition_variable_any never;
    std::unique_lock lock(mutex);
    while (
        !never.wait_for(lock, stop, FromSeconds(period), [&] { return stop.stop_requested(); })) {
      service_.Expire(Clock::now());
      acceptor_->Tick(Clock::now());
    }
  }

  const ServerOptions options_;
  std::string address_;
  std::string metrics_address_;
  Service service_;
  std::optional<Acceptor> acceptor_;
  std::optional<EventLoop> loop_;
  std::unique_ptr<grpc::Server> server_;
  std::jthread janitor_;
};

}  // namespace

void CaptureGrpcLog() {
  gpr_set_log_function([](gpr_log_func_args* entry) {
    Log(LogLevel::kWarning, "grpc", {{"message", entry->message}});
  });
}

absl::StatusOr<std::unique_ptr<Server>> Server::Start(const ServerOptions& options,
                                                      std::unique_ptr<Engine> engine) {
  if (options.threads < 0 || options.compile_threads < 1) {
    return Invalid("a server needs at least one thread for steps and one for compiles");
  }
  if (engine == nullptr) {
    TRMPC_ASSIGN_OR_RETURN(engine, Engine::Create(options.engine));
  }
  wire::SkipLockChecks();
  ServerOptions settled = options;
  if (settled.threads == 0) settled.threads = UsableCores();
  auto server = std::make_unique<GrpcServer>(settled, std::move(engine));
  TRMPC_RETURN_IF_ERROR(server->Listen());
  return server;
}

}  // namespace trmpc::server
