#include "cli/study/study.h"

#include <algorithm>
#include <chrono>

#include "cli/simulation/parallel.h"
#include "cli/simulation/statistics.h"
#include "cli/study/study_files.h"
#include "core/base/spelling.h"
#include "core/base/status.h"

namespace trmpc::cli {
namespace {

constexpr int64_t kMostExperimentRuns = 1'000'000;

absl::StatusOr<std::vector<Experiment>> Design(const StudyFlags& flags) {
  std::vector<Trial> trials;
  for (const std::string& problem : flags.problems) {
    if (std::ranges::count(flags.problems, problem) > 1) {
      return Invalid("the problem {} is named twice", Quote(problem));
    }
    TRMPC_ASSIGN_OR_RETURN(trials.emplace_back(), Trial::Create(problem, flags.trial));
  }
  if (flags.grids.empty() && flags.methods.empty()) {
    return PaperExperiments(trials, flags.experiments);
  }
  std::vector<Experiment> experiments;
  for (const Trial& trial : trials) {
    TRMPC_ASSIGN_OR_RETURN(experiments.emplace_back(),
                           GridExperiment(trial, flags.grids, flags.methods));
  }
  return experiments;
}

// Calls the controller directly: gRPC would give the same bits, later.
absl::StatusOr<StudyRun> RunLocally(Engine& engine, const Trial& trial, int run) {
  TRMPC_ASSIGN_OR_RETURN(const auto plant, trial.MakePlant(run));
  TRMPC_ASSIGN_OR_RETURN(
      const auto controller,
      engine.Open(trial.problem->source, trial.OptionsFor(*plant, run), plant->TakeValues()));
  std::vector<double> times;
  const auto ask = [&](Values news) -> absl::StatusOr<std::span<const double>> {
    const auto start = std::chrono::steady_clock::now();
    TRMPC_ASSIGN_OR_RETURN(
        const StepResult* result,
        controller->Step({.state = plant->measured_state(), .time = plant->time()},
                         std::move(news)));
    const std::chrono::duration<double, std::micro> took = std::chrono::steady_clock::now() - start;
    times.push_back(took.count());
    return result->control;
  };
  TRMPC_ASSIGN_OR_RETURN(Outcome outcome, Drive(*plant, ask));
  const double solve_us = times.empty() ? 0 : Distribution::Of(std::move(times)).median;
  return StudyRun{std::move(outcome), solve_us};
}

// A rehearsal has one step, and finds bad settings before any long work.
absl::StatusOr<std::vector<Cell>> RunExperiment(Engine& engine, const Experiment& experiment,
                                                const TrialFlags& flags, bool rehearsal) {
  const int count = experiment.cell_count(), runs = rehearsal ? 1 : flags.runs;
  if (int64_t{count} * flags.runs > kMostExperimentRuns) {
    return TooLarge("{} settings of {} runs each are more than {} runs in one experiment", count,
                    flags.runs, kMostExperimentRuns);
  }
  std::vector<Cell> cells(count, Cell(runs));
  const auto run_cell = [&](int cell, int run) -> absl::Status {
    TRMPC_ASSIGN_OR_RETURN(Trial trial, experiment.TrialOf(cell));
    if (rehearsal) trial.plant.steps = 1;
    TRMPC_ASSIGN_OR_RETURN(cells[cell][run], RunLocally(engine, trial, run));
    return absl::OkStatus();
  };
  const std::string title = experiment.trial.problem->info.name + ": " + experiment.name;
  // Cells take turns, so that a change in the machine's load slows all alike.
  const auto job = [&](int index) -> absl::Status {
    const int cell = index % count;
    const absl::Status status = run_cell(cell, index / count);
    if (status.ok()) return status;
    const std::string place =
        experiment.axis.empty() ? "" : ", " + experiment.axis + "=" + experiment.value(cell);
    return Invalid("{} ({}): {}", title, Printable(experiment.method(cell).label + place),
                   std::string(status.message()));
  };
  TRMPC_RETURN_IF_ERROR(
      RunJobs(rehearsal ? "preparing" : title, count * runs, flags.parallel, job));
  return cells;
}

}  // namespace

absl::Status Study(const StudyFlags& flags) {
  TRMPC_ASSIGN_OR_RETURN(const std::vector<Experiment> experiments, Design(flags));
  TRMPC_ASSIGN_OR_RETURN(const auto engine, Engine::Create(flags.engine));
  for (const Experiment& experiment : experiments) {
    TRMPC_RETURN_IF_ERROR(RunExperiment(*engine, experiment, flags.trial, true).status());
  }
  TRMPC_ASSIGN_OR_RETURN(StudyFiles files,
                         StudyFiles::Create(flags.out, flags.trial, experiments.size()));
  for (const Experiment& experiment : experiments) {
    TRMPC_ASSIGN_OR_RETURN(const std::vector<Cell> cells,
                           RunExperiment(*engine, experiment, flags.trial, false));
    const absl::Status saved = files.Add(experiment, cells);
    PrintCells(experiment, cells);  // Also when the disk is full
    TRMPC_RETURN_IF_ERROR(saved);
  }
  fmt::print("The plots are in {}, with the CSV files beside it.\n",
             Printable((std::filesystem::path(flags.out) / "study.html").string()));
  return absl::OkStatus();
}

}  // namespace trmpc::cli
