#include "cli/simulation/simulation.h"

#include <algorithm>

#include "cli/pages/page.h"
#include "cli/simulation/output_file.h"
#include "cli/simulation/parallel.h"
#include "cli/simulation/recording.h"
#include "cli/simulation/summary.h"
#include "cli/watch/live_page.h"
#include "cli/watch/real_time.h"
#include "core/base/spelling.h"
#include "core/base/status.h"
#include "server/server.h"

namespace trmpc::cli {
namespace {

constexpr int64_t kMostSimulatedSteps = 50'000'000;  // Each step's times are kept, for quantiles.

absl::Status CheckReportFlags(const SimulateFlags& flags) {
  if (flags.report_run >= flags.trial.runs) {
    return Invalid("--report-run is {}, but the runs are 0 to {}", *flags.report_run,
                   flags.trial.runs - 1);
  }
  if (std::error_code error; std::filesystem::equivalent(*flags.report, flags.problem, error)) {
    return Invalid("--report {} would overwrite the problem", Quote(*flags.report));
  }
  return CheckWritable(*flags.report);
}

int FirstFailureOrZero(const std::vector<RemoteRun>& runs) {
  const auto failed =
      std::ranges::find_if(runs, [](const RemoteRun& run) { return !run.outcome.success(); });
  return failed == runs.end() ? 0 : failed - runs.begin();
}

// Repeats the run, so that the plans which it asks for do not count in the summary's times.
absl::Status WriteReport(const SimulateFlags& flags, const client::Client& client,
                         const Trial& trial, int run, Recording recording, const Summary& summary) {
  TRMPC_ASSIGN_OR_RETURN(const RemoteRun shown,
                         RunRemotely(client, trial, run, flags.budget, &recording));
  Json data = std::move(recording).Take();
  data.update({{"summary", summary.ToJson()},
               {"seed", std::to_string(trial.seed)},  // JavaScript would round it.
               {"run", run},
               {"cost", shown.outcome.cost},
               {"failure", shown.outcome.failure}});
  const std::string page =
      MakePage({"plane.js", "solids.js", "camera.js", "ground.js", "mechanism_view.js", "motion.js",
                "time_chart.js", "timeline.js", "sections.js", "report.js"},
               data);
  TRMPC_RETURN_IF_ERROR(ReplaceFile(*flags.report, page));
  fmt::print(stderr, "The report of run {} is in {}\n", run, Printable(*flags.report));
  return absl::OkStatus();
}

}  // namespace

absl::Status Simulate(const SimulateFlags& flags) {
  TRMPC_ASSIGN_OR_RETURN(const Trial trial, Trial::Create(flags.problem, flags.trial));
  TRMPC_ASSIGN_OR_RETURN(const auto plant, trial.MakePlant(0));
  const int steps = plant->steps();
  if (!flags.watch && int64_t{steps} * flags.trial.runs > kMostSimulatedSteps) {
    return TooLarge("{} runs of {} steps are more than {} steps in all", flags.trial.runs, steps,
                    kMostSimulatedSteps);
  }
  std::optional<Recording> recording;
  if (flags.report) {
    TRMPC_RETURN_IF_ERROR(CheckReportFlags(flags));
    TRMPC_ASSIGN_OR_RETURN(recording, Recording::Create(*trial.problem, steps));
  }

  std::unique_ptr<server::Server> own_server;
  client::Connection connection = flags.connection;
  if (connection.address.empty()) {
    TRMPC_ASSIGN_OR_RETURN(own_server,
                           server::Server::Start({.listen = "127.0.0.1:0",
                                                  .security = {.allow_tune = flags.watch},
                                                  .engine = flags.engine}));
    connection = {.address = own_server->address(), .timeout = connection.timeout};
  }
  TRMPC_ASSIGN_OR_RETURN(const client::Client client, client::Client::Connect(connection));
  if (flags.watch) {
    std::unique_ptr<PageServer> page;
    return RunInRealTime(client, trial, flags.trial.runs, flags.budget, [&]() -> absl::Status {
      TRMPC_ASSIGN_OR_RETURN(page, ServeLivePage(connection, flags.page_port));
      return absl::OkStatus();
    });
  }

  std::vector<RemoteRun> runs(flags.trial.runs);
  const auto run_one = [&](int run) -> absl::Status {
    TRMPC_ASSIGN_OR_RETURN(runs[run], RunRemotely(client, trial, run, flags.budget));
    return absl::OkStatus();
  };
  TRMPC_RETURN_IF_ERROR(
      RunJobs(trial.problem->info.name, flags.trial.runs, flags.trial.parallel, run_one));

  const Summary summary(trial, steps, runs);
  flags.json ? fmt::print("{}\n", Dump(summary.ToJson(), 2)) : summary.Print();
  if (std::fflush(stdout) != 0) return absl::DataLossError("cannot write to standard output");
  if (!recording) return absl::OkStatus();
  return WriteReport(flags, client, trial, flags.report_run.value_or(FirstFailureOrZero(runs)),
                     *std::move(recording), summary);
}

}  // namespace trmpc::cli
