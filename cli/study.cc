#include "cli/study/study.h"

#include "cli/trial_flags.h"

namespace trmpc::cli {

void AddStudyCommand(CLI::App& app, int& exit_code) {
  CLI::App& command = *app.add_subcommand(
      "study", "Compare settings on paired runs: your own grid, or else the paper's experiments");
  const auto flags = std::make_shared<StudyFlags>();
  command.add_option("PROBLEM", flags->problems,
                     "Files or built-in names. Default: cartpole truck");
  CLI::Option* grid = AddRepeatedFlag(command, "--grid", flags->grids, "NAME=A,B",
                                      "Values to try; the first grid is the plots' x axis");
  CLI::Option* method = AddRepeatedFlag(command, "--method", flags->methods, "'NAME=A NAME=B'",
                                        "Settings to try together; the first is the baseline");
  AddRepeatedFlag(command, "--experiment", flags->experiments, "NAME",
                  "Of the paper: epsilon, samples, iterations, time, collapse or locomotion. "
                  "Default: all but the last")
      ->excludes(grid)
      ->excludes(method);
  command.add_option("--out", flags->out, "Folder for the page and the CSV files")
      ->capture_default_str();
  AddTrialFlags(command, flags->trial);
  AddEngineFlags(command, flags->engine);
  OnRun(command, exit_code, [flags] { return Study(*flags); });
}

}  // namespace trmpc::cli
