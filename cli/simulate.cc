#include <climits>

#include "cli/simulation/simulation.h"
#include "cli/trial_flags.h"

namespace trmpc::cli {

void AddSimulateCommand(CLI::App& app, int& exit_code) {
  CLI::App& command = *app.add_subcommand(
      "simulate", "Control a simulated robot over gRPC; without --server, on a server of its own");
  const auto flags = std::make_shared<SimulateFlags>();
  command.add_option("PROBLEM", flags->problem, "A file or a built-in name")->required();
  AddTrialFlags(command, flags->trial);
  command.add_option("--budget", flags->budget, "Seconds that a step may take. Default: no limit")
      ->check(Between(0, 86'400));
  CLI::Option* json = command.add_flag("--json", flags->json, "Print JSON");
  CLI::Option* report =
      command.add_option("--report", flags->report, "Write a page that shows one run")
          ->type_name("FILE.html");
  command.add_option("--report-run", flags->report_run, "Default: the first that failed, else 0")
      ->check(Between(0, 100'000))
      ->needs(report);
  command.add_flag("--watch", flags->watch, "Run in real time, with a page to watch and tune")
      ->excludes(json, report, command.get_option("--parallel"));
  AddPagePortFlag(command, flags->page_port);
  AddConnectionFlags(command, flags->connection);
  AddEngineFlags(*command.add_option_group("Without --server"), flags->engine);
  OnRun(command, exit_code, [flags, &command] {
    if (flags->watch && command.count("--runs") == 0) flags->trial.runs = INT_MAX - 1;
    return Simulate(*flags);
  });
}

}  // namespace trmpc::cli
