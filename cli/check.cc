#include "cli/command.h"
#include "cli/simulation/description.h"

namespace trmpc::cli {

void AddCheckCommand(CLI::App& app, int& exit_code) {
  struct Flags {
    std::string problem;
    bool json = false;
    EngineOptions engine;
  };
  CLI::App& command = *app.add_subcommand("check", "Compile a problem and print what it declares");
  const auto flags = std::make_shared<Flags>();
  command.add_option("PROBLEM", flags->problem, "A file or a built-in name")->required();
  command.add_flag("--json", flags->json, "Print JSON");
  AddEngineFlags(command, flags->engine);
  OnRun(command, exit_code,
        [flags] { return Describe(flags->problem, flags->engine, flags->json); });
}

}  // namespace trmpc::cli
