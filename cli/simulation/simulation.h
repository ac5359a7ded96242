#pragma once

#include <absl/status/status.h>

#include <optional>
#include <string>

#include "cli/simulation/trial.h"
#include "trmpc/client.h"
#include "trmpc/engine.h"

namespace trmpc::cli {

struct SimulateFlags {
  std::string problem;
  TrialFlags trial;
  double budget = 0;
  bool json = false;
  std::optional<std::string> report;
  std::optional<int> report_run;
  bool watch = false;
  int page_port = 0;
  client::Connection connection = {.address = ""};  // Without an address, a server of its own
  EngineOptions engine;                             // For that server
};

// `trmpc simulate`. Runs that fail are a result, not an error.
absl::Status Simulate(const SimulateFlags& flags);

}  // namespace trmpc::cli
