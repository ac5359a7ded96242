#pragma once

#include <absl/status/statusor.h>

#include <optional>
#include <span>
#include <vector>

#include "trmpc/client/problem.h"
#include "trmpc/v1/trmpc.pb.h"

namespace trmpc::client {

// Follows the newest plan between steps and through outages.
class Follower {
 public:
  explicit Follower(const ProblemInfo& problem) : problem_(problem) {}

  void TakePlan(const v1::Plan& plan);
  const v1::Plan& plan() const { return plan_; }
  std::optional<int> RowAt(double time) const;

  // The plan's control at `time`, corrected for the offset of `state` and inside the limits.
  absl::StatusOr<std::vector<double>> Steer(std::span<const double> state, double time);
  // What has acted from the plan's start until `time`, as far as one command can say. Empty unless
  // Steer has given a control.
  std::vector<double> Applied(double time) const;

 private:
  std::vector<double> Offset(std::span<const double> state, int row, double time) const;
  void Note(std::span<const double> control, int row, double time);

  const ProblemInfo& problem_;
  v1::Plan plan_;
  // The command in force and its integral before that. Rate limits count from row to row.
  bool steered_ = false;
  std::vector<double> command_, integral_, last_of_earlier_row_;
  double since_ = 0;
  int row_ = 0, earlier_row_ = -1;
};

}  // namespace trmpc::client
