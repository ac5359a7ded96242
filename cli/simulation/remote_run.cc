#include "cli/simulation/remote_run.h"

#include <chrono>

#include "cli/problem_flags.h"
#include "cli/simulation/learnt.h"
#include "cli/simulation/recording.h"
#include "core/base/status.h"

namespace trmpc::cli {
namespace {

void Count(const client::Reply& reply, double round_trip_us, RemoteRun& run) {
  run.solve_us.push_back(reply.solve_time * 1e6);
  run.round_trip_us.push_back(round_trip_us);
  ++run.statuses[reply.status];
  if (!reply.mismatch.empty() && run.mismatched_steps++ == 0) run.mismatch = reply.mismatch;
  if (run.warning.empty()) run.warning = reply.warning;
  if (run.trouble.empty() && !reply.reason.empty()) {
    run.trouble = fmt::format("{} at {:g} s: {}{}", StatusName(reply.status), reply.time,
                              reply.reason, reply.violated.empty() ? "" : ": " + reply.violated);
  }
}

}  // namespace

absl::StatusOr<RemoteRun> RunRemotely(const client::Client& client, const Trial& trial, int run,
                                      double budget, Recording* recording) {
  TRMPC_ASSIGN_OR_RETURN(const auto plant, trial.MakePlant(run));
  const Values scene = plant->TakeValues();
  TRMPC_ASSIGN_OR_RETURN(client::Session session,
                         client.Open(ToClient(trial.problem->source),
                                     {.options = ToClient(trial.OptionsFor(*plant, run)),
                                      .values = ToClient(scene),
                                      .label = fmt::format("simulate-{}", run)}));
  const bool records = recording != nullptr;
  if (records) recording->AddScene(scene);

  RemoteRun result{.options = session.options()};
  result.options.erase("seed");  // It differs from run to run.
  client::Reply reply;
  const auto ask = [&](const Values& news) -> absl::StatusOr<std::span<const double>> {
    client::StepOptions options = {.time = plant->time(),
                                   .time_budget = budget,
                                   .values = ToClient(news),
                                   .want_plan = records,
                                   .want_terms = records,
                                   .want_diagnostics = records};
    const auto start = std::chrono::steady_clock::now();
    TRMPC_ASSIGN_OR_RETURN(reply, session.Step(plant->measured_state(), std::move(options)));
    const std::chrono::duration<double, std::micro> wait = std::chrono::steady_clock::now() - start;
    Count(reply, wait.count(), result);
    if (records) {
      recording->AddScene(news);
      recording->AddTick(*plant, reply, wait.count());
    }
    return reply.control;
  };
  TRMPC_ASSIGN_OR_RETURN(result.outcome, Drive(*plant, ask));
  for (const EstimateDecl& decl : trial.problem->problem.estimates) {
    if (reply.estimates.empty()) break;  // The run had no step.
    const auto [value, deviation] = ReadLearnt(reply, trial.problem->problem, decl);
    result.estimates.push_back({decl.name, value, deviation, plant->Truth(decl)});
  }
  if (records) recording->Finish(*plant);
  return result;
}

}  // namespace trmpc::cli
