#include <fcntl.h>
#include <unistd.h>

#include <atomic>
#include <csignal>

#include "cli/command.h"
#include "core/base/status.h"
#include "server/server.h"
#include "server/telemetry/log.h"

namespace trmpc::cli {
namespace {

struct ServeFlags {
  server::ServerOptions options;
  std::string log_level = "info";
};

const std::map<std::string, server::LogLevel> kLogLevels = {{"debug", server::LogLevel::kDebug},
                                                            {"info", server::LogLevel::kInfo},
                                                            {"warning", server::LogLevel::kWarning},
                                                            {"error", server::LogLevel::kError},
                                                            {"off", server::LogLevel::kOff}};

void AddLimitFlags(CLI::App& group, server::ServerOptions& options) {
  const auto count = [&](const char* name, int64_t& value, const char* help) {
    group.add_option(name, value, help)->capture_default_str()->check(Between(1, 1e15));
  };
  const auto bytes = [&](const char* name, int64_t& value, const char* help) {
    group.add_option(name, value, help)
        ->transform(CLI::AsSizeValue(/*kb_is_1000=*/true).description(""))
        ->check(Between(1024, 1e15))
        ->type_name("SIZE")
        ->default_str(fmt::format("{}MiB", value >> 20));
  };
  const auto seconds = [&](const char* name, double& value, const char* help) {
    group.add_option(name, value, help)->capture_default_str()->check(Between(0, 1e9));
  };
  server::Limits& limits = options.limits;
  count("--max-sessions", limits.max_sessions, "Open sessions");
  count("--max-tenant-sessions", limits.max_tenant_sessions, "Open sessions of one tenant");
  count("--max-pending-compiles", limits.max_pending_compiles, "Waiting opens of one tenant");
  count("--max-work", options.engine.max_work_per_step, "Operations in one step");
  bytes("--max-memory", limits.max_memory_bytes, "Memory of all sessions together");
  bytes("--max-session-memory", options.engine.max_memory_bytes, "Memory of one session");
  bytes("--max-message", limits.max_message_bytes, "Size of one request");
  group
      .add_option("--max-load", limits.max_load,
                  "Share of --threads for steps with a budget; 0 admits regardless")
      ->capture_default_str()
      ->check(Between(0, 100));
  seconds("--idle-timeout", limits.idle_timeout, "Seconds until a silent session ends");
  seconds("--grace-time", limits.grace_time, "Seconds that a session outlives a broken stream");
  seconds("--drain-delay", options.drain_delay, "Seconds from NOT_SERVING to the handover");
  seconds("--drain-timeout", options.drain_timeout, "Seconds that the handover may take");
}

void AddSecurityFlags(CLI::App& group, server::Security& security) {
  group.add_option("--tls-cert", security.certificate_file, "The server's certificate chain, PEM");
  group.add_option("--tls-key", security.key_file, "Its private key, PEM");
  group.add_option("--tls-client-ca", security.client_ca_file,
                   "Demand client certificates from this authority");
  group.add_option("--token-file", security.token_file, "Demand tokens: 'TENANT TOKEN' a line");
  group.add_flag("--insecure", security.insecure, "Allow any address without authentication");
  group.add_flag("--public-metrics", security.public_metrics, "Allow --metrics on any address");
  group.add_flag("--allow-watch", security.allow_watch,
                 "Let `trmpc watch` see all sessions of its tenant");
  group.add_flag("--allow-tune", security.allow_tune,
                 "Let it also change their params and options");
}

// A pipe, since libraries start threads before main could block the signals in all of them.
int stop_pipe[2];

std::atomic_flag stop_requested;

void OnStopSignal(int signal) {
  // A second signal ends the process at once. Its default action would not: process 1 ignores it.
  if (stop_requested.test_and_set()) _exit(128 + signal);
  std::ignore = write(stop_pipe[1], "", 1);
}

absl::Status Serve(const ServeFlags& flags) {
  if (pipe2(stop_pipe, O_CLOEXEC) != 0) return absl::InternalError("cannot open a pipe");
  std::signal(SIGINT, OnStopSignal);
  std::signal(SIGTERM, OnStopSignal);
  std::signal(SIGPIPE, SIG_IGN);  // A reader of the log may leave.
  server::StartLogging(kLogLevels.at(flags.log_level));

  TRMPC_ASSIGN_OR_RETURN(const auto server, server::Server::Start(flags.options));
  // Programs that start a server read these lines.
  fmt::print("listening on {}\n", server->address());
  if (!server->metrics_address().empty()) fmt::print("metrics on {}\n", server->metrics_address());
  std::fflush(stdout);

  char byte = 0;
  while (read(stop_pipe[0], &byte, 1) < 0 && errno == EINTR) continue;
  server->Stop();
  return absl::OkStatus();
}

}  // namespace

void AddServeCommand(CLI::App& app, int& exit_code) {
  CLI::App& command = *app.add_subcommand("serve", "Run the server until SIGTERM or SIGINT");
  const auto flags = std::make_shared<ServeFlags>();
  server::ServerOptions& options = flags->options;
  command.add_option("--listen", options.listen, "HOST:PORT (0 picks a port) or unix:PATH")
      ->capture_default_str();
  command.add_option("--metrics", options.metrics_listen,
                     "HOST:PORT for Prometheus. Default: none");
  command.add_option("--threads", options.threads, "For steps. Default: the cores it may use")
      ->check(Between(0, 256));
  command.add_option("--compile-threads", options.compile_threads, "For opens, at low priority")
      ->capture_default_str()
      ->check(Between(1, 256));
  command.add_option("--log-level", flags->log_level, "Of the JSON lines on stderr")
      ->capture_default_str()
      ->check(CLI::IsMember(kLogLevels));
  AddEngineFlags(command, options.engine);
  AddLimitFlags(*command.add_option_group("Limits"), options);
  AddSecurityFlags(*command.add_option_group("Security"), options.security);
  OnRun(command, exit_code, [flags] { return Serve(*flags); });
}

}  // namespace trmpc::cli
