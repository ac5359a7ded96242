#include "cli/command.h"

#include <fmt/core.h>

namespace trmpc::cli {

void OnRun(CLI::App& command, int& exit_code, std::function<absl::Status()> run) {
  command.callback([&exit_code, run = std::move(run)] {
    const absl::Status status = run();
    if (status.ok()) return;
    fmt::print(stderr, "{}\n", std::string(status.message()));
    exit_code = 1;
  });
}

CLI::Validator Between(double least, double most) {
  const auto check = [=](const std::string& text) {
    double value = 0;
    const bool fits = CLI::detail::lexical_cast(text, value) && value >= least && value <= most;
    return fits ? "" : fmt::format("must be from {} to {}, not {}", least, most, text);
  };
  return {check, ""};
}

void AddConnectionFlags(CLI::App& command, client::Connection& connection) {
  CLI::App& group = *command.add_option_group("Connection");
  group.add_option("--server", connection.address, "HOST:PORT or unix:PATH; several with commas")
      ->capture_default_str();
  group.add_option("--token", connection.token, "Bearer token; the variable keeps it out of `ps`");
  group.add_flag("--tls", connection.tls, "Use TLS, trusting the system's authorities");
  group.add_option("--ca", connection.ca_file, "Use TLS, trusting this PEM file");
  group.add_option("--cert", connection.certificate_file, "Client certificate, for mutual TLS");
  group.add_option("--key", connection.key_file, "Its private key");
  group.add_option("--server-name", connection.server_name, "Name in the server's certificate");
  group.add_option("--timeout", connection.timeout, "Seconds that a call may take")
      ->capture_default_str();
}

void AddPagePortFlag(CLI::App& command, int& port) {
  command.add_option("--page-port", port, "The page's port on 127.0.0.1. Default: a free one")
      ->check(Between(0, 65'535));
}

void AddEngineFlags(CLI::App& command, EngineOptions& options) {
  command
      .add_option("--cpu", options.cpu, "Instructions for kernels: native, avx512, avx2 or sse2")
      ->capture_default_str();
  command.add_option("--cache-dir", options.cache_directory,
                     "Keeps fitted sample points; '' for nowhere. Default: ~/.cache/trmpc");
}

}  // namespace trmpc::cli
