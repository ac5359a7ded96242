#pragma once

#include <map>
#include <set>
#include <string>
#include <vector>

#include "cli/simulation/json.h"
#include "cli/simulation/remote_run.h"
#include "cli/simulation/statistics.h"

namespace trmpc::cli {

// What `simulate` says of its runs, of which there is at least one. It refers to its arguments.
class Summary {
 public:
  Summary(const Trial& trial, int steps, const std::vector<RemoteRun>& runs);

  Json ToJson() const;
  void Print() const;

 private:
  void PrintFailures() const;
  void PrintEstimates() const;

  const Trial& trial_;
  int steps_;
  const std::vector<RemoteRun>& runs_;
  int successes_ = 0, broke_require_ = 0, broke_require_while_ok_ = 0;
  std::map<client::StepStatus, int64_t> statuses_;
  std::set<std::string> warnings_;
  Distribution cost_, smoothness_, solve_us_, round_trip_us_;
};

}  // namespace trmpc::cli
