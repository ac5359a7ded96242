#pragma once

#include <absl/status/status.h>

#include <string>
#include <vector>

#include "cli/simulation/trial.h"
#include "trmpc/engine.h"

namespace trmpc::cli {

struct StudyFlags {
  std::vector<std::string> problems = {"cartpole", "truck"};
  TrialFlags trial = {.runs = 100};
  std::vector<std::string> grids, methods;
  std::vector<std::string> experiments;  // Of the paper; for a study without grids and methods
  std::string out = "study";
  EngineOptions engine;
};

// `trmpc study`. It tries every cell's settings before the first run.
absl::Status Study(const StudyFlags& flags);

}  // namespace trmpc::cli
