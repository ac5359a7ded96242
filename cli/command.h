#pragma once

#include <absl/status/statusor.h>

#include <CLI/CLI.hpp>
#include <functional>
#include <string>
#include <vector>

#include "trmpc/client.h"
#include "trmpc/engine.h"

// What the subcommands share. Each adds its flags to `app` and sets `exit_code` when it has run.
// main gives every flag an environment variable: --max-sessions is TRMPC_MAX_SESSIONS.
namespace trmpc::cli {

void AddCheckCommand(CLI::App& app, int& exit_code);
void AddHealthCommand(CLI::App& app, int& exit_code);
void AddLoadCommand(CLI::App& app, int& exit_code);
void AddServeCommand(CLI::App& app, int& exit_code);
void AddSessionsCommand(CLI::App& app, int& exit_code);
void AddSimulateCommand(CLI::App& app, int& exit_code);
void AddStudyCommand(CLI::App& app, int& exit_code);
void AddWatchCommand(CLI::App& app, int& exit_code);

// Has `run` called if `command` is chosen. An error goes to stderr, with exit code 1.
void OnRun(CLI::App& command, int& exit_code, std::function<absl::Status()> run);

// CLI11's own range checks print 300 digits, and let NaN pass.
CLI::Validator Between(double least, double most);

// --server, --token and the client's side of TLS.
void AddConnectionFlags(CLI::App& command, client::Connection& connection);

void AddPagePortFlag(CLI::App& command, int& port);

// --cpu and --cache-dir.
void AddEngineFlags(CLI::App& command, EngineOptions& options);

}  // namespace trmpc::cli
