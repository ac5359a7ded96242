#include "cli/watch/real_time.h"

#include <thread>

#include "cli/problem_flags.h"
#include "cli/simulation/closed_loop.h"
#include "clients/cpp/stream.h"
#include "core/base/status.h"

namespace trmpc::cli {

absl::Status RunInRealTime(const client::Client& client, const Trial& trial, int runs,
                           double budget, absl::FunctionRef<absl::Status()> opened) {
  TRMPC_ASSIGN_OR_RETURN(auto plant, trial.MakePlant(0));
  TRMPC_ASSIGN_OR_RETURN(client::Session session,
                         client.Open(ToClient(trial.problem->source),
                                     {.options = ToClient(trial.OptionsFor(*plant, 0)),
                                      .values = ToClient(plant->TakeValues()),
                                      .label = "simulate"}));
  TRMPC_RETURN_IF_ERROR(opened());

  client::Reply reply;
  client::Clock::time_point due = client::Clock::now();
  double last_time = 0;
  const auto ask = [&](Values news) -> absl::StatusOr<std::span<const double>> {
    const double time = plant->time();
    // After a slow step the world goes on from now, and does not hurry.
    due = std::max(client::After(time - std::exchange(last_time, time), due), client::Clock::now());
    std::this_thread::sleep_until(due);
    // These came with the open. Sent again, they would undo a slider.
    for (const auto& [name, array] : trial.plant.shared.params) news.params.erase(name);
    TRMPC_ASSIGN_OR_RETURN(reply, session.Step(plant->measured_state(), {.time = time,
                                                                         .time_budget = budget,
                                                                         .values = ToClient(news),
                                                                         .reset = time == 0}));
    return reply.control;
  };
  for (int run = 1; run <= runs; ++run) {
    TRMPC_RETURN_IF_ERROR(Drive(*plant, ask).status());
    // Also paces runs that end at once.
    due = client::After(trial.problem->info.dt, std::max(due, client::Clock::now()));
    std::this_thread::sleep_until(due);
    TRMPC_ASSIGN_OR_RETURN(plant, trial.MakePlant(run));
  }
  return absl::OkStatus();
}

}  // namespace trmpc::cli
