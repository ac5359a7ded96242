#pragma once

#include "cli/command.h"
#include "cli/simulation/trial.h"

namespace trmpc::cli {

// A flag that takes one value each time that it is given.
CLI::Option* AddRepeatedFlag(CLI::App& command, const char* name, std::vector<std::string>& values,
                             const char* form, const char* help);

// The runs, the controller's settings and the plant's.
void AddTrialFlags(CLI::App& command, TrialFlags& flags);

}  // namespace trmpc::cli
