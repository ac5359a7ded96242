#pragma once

#include <absl/status/statusor.h>

#include <map>
#include <string>
#include <vector>

#include "cli/simulation/closed_loop.h"
#include "cli/simulation/trial.h"
#include "trmpc/client.h"

namespace trmpc::cli {

class Recording;

struct RemoteRun {
  Outcome outcome;
  client::OptionTexts options;  // In force
  std::vector<double> solve_us, round_trip_us;
  std::map<client::StepStatus, int64_t> statuses;  // Steps with each status that occurred
  std::string trouble;                             // The first INFEASIBLE or FALLBACK, in words
  std::string warning;                             // The first

  struct Learnt {
    std::string name;
    double value, deviation, truth;
  };
  std::vector<Learnt> estimates;  // At the last step
  std::string mismatch;           // The first state that was named
  int mismatched_steps = 0;
};

// One run in a session of its own. `budget` is in seconds a step, 0 for none. With `recording`,
// steps also ask for all that a report shows.
absl::StatusOr<RemoteRun> RunRemotely(const client::Client& client, const Trial& trial, int run,
                                      double budget, Recording* recording = nullptr);

}  // namespace trmpc::cli
