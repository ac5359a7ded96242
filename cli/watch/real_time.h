#pragma once

#include <absl/status/status.h>

#include "cli/simulation/trial.h"
#include "trmpc/client.h"

namespace trmpc::cli {

// Runs 0 to `runs` - 1 by the wall clock, one after another in one session, so that what an
// operator tunes stays. `budget` is in seconds a step, 0 for none. `opened` is called before the
// first step.
absl::Status RunInRealTime(const client::Client& client, const Trial& trial, int runs,
                           double budget, absl::FunctionRef<absl::Status()> opened);

}  // namespace trmpc::cli
