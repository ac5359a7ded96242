#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>
#include <fmt/core.h>
#include <grpc/support/log.h>
#include <sys/resource.h>

#include <cstdlib>

#include "cli/arguments.h"
#include "cli/command.h"

namespace {

void AddEnvironmentNames(CLI::App& app) {
  for (CLI::Option* option : app.get_options()) {
    if (option->get_lnames().empty()) continue;
    const std::string& name = option->get_lnames().front();
    if (name == "help" || name == "version") continue;
    option->envname("TRMPC_" + absl::AsciiStrToUpper(absl::StrReplaceAll(name, {{"-", "_"}})));
  }
  for (CLI::App* part : app.get_subcommands({})) AddEnvironmentNames(*part);
}

// CLI11 2.4 passes over a variable in silence if its value is out of range, or if no flag of its
// group is given, as with TRMPC_TOKEN_FILE alone.
void ReadEnvironment(CLI::App& command) {
  for (CLI::Option* option : command.get_options()) {
    const char* value = std::getenv(option->get_envname().c_str());
    if (option->empty() && value != nullptr && *value != '\0') option->add_result(value);
  }
  for (CLI::App* part : command.get_subcommands({})) {
    if (part->get_name().empty() || part->parsed()) ReadEnvironment(*part);
  }
}

// CLI11 would check the variables of every command, so only the chosen one gets any.
void NameVariablesWhenChosen(CLI::App& app) {
  for (CLI::App* command : app.get_subcommands({})) {
    command->preparse_callback([command](size_t) { AddEnvironmentNames(*command); });
  }
}

// A robot is a connection, and the usual soft limit is 1024 files.
void AllowManyFiles() {
  rlimit files = {};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return;
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
}

}  // namespace

int main(int argc, char** argv) try {
  CLI::App app("Trust-region sampling MPC as a gRPC service", "trmpc");
  app.set_version_flag("--version", TRMPC_VERSION);
  app.require_subcommand(0, 1);

  int exit_code = 0;
  trmpc::cli::AddServeCommand(app, exit_code);
  trmpc::cli::AddCheckCommand(app, exit_code);
  trmpc::cli::AddSimulateCommand(app, exit_code);
  trmpc::cli::AddStudyCommand(app, exit_code);
  trmpc::cli::AddWatchCommand(app, exit_code);
  trmpc::cli::AddLoadCommand(app, exit_code);
  trmpc::cli::AddSessionsCommand(app, exit_code);
  trmpc::cli::AddHealthCommand(app, exit_code);
  NameVariablesWhenChosen(app);
  // A hidden option, as its callback is the one that runs between reading flags and checking them.
  app.add_option_function<std::string>("--environment", [&](auto&&) { ReadEnvironment(app); })
      ->force_callback()
      ->group("");

  AllowManyFiles();
  // The commands say in their own words what went wrong.
  gpr_set_log_function([](gpr_log_func_args*) {});
  try {
    trmpc::cli::ParseArguments(app, {argv + std::min(argc, 1), argv + argc});
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  if (!app.get_subcommands().empty()) return exit_code;
  fmt::print(stderr, "{}", app.help());
  return 2;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
