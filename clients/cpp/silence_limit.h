#pragma once

#include <algorithm>
#include <optional>

#include "trmpc/client.h"
#include "trmpc/v1/trmpc.pb.h"

namespace trmpc::client {

// How many seconds a server may be silent before it is given up. Unless the user names a limit, a
// robot leaves while most of its plan is ahead, but not over a step that is only as slow as others.
class SilenceLimit {
 public:
  explicit SilenceLimit(double given) : given_(given) {}

  double For(const v1::ControlRequest& request, const ProblemInfo& problem) const {
    if (given_ >= 0) return factor_ * given_;
    const v1::StepRequest& step = request.step();
    if (!slowest_step_ || !request.has_step() || step.has_options()) return factor_ * kLongest;
    const double limit = std::max(
        {kShortest, problem.horizon * problem.dt / 3, 3 * *slowest_step_, 2 * step.time_budget()});
    const double upload = static_cast<double>(request.ByteSizeLong()) / kBytesASecond;
    return factor_ * std::min(limit + upload, kLongest);
  }
  // An open may wait for a compile.
  double ForOpening() const { return factor_ * std::max(given_, kLongest); }

  void StepTook(double seconds) {
    slowest_step_ = std::max(seconds, kForgetting * slowest_step_.value_or(0));
  }
  void Answered() { factor_ = 1; }
  void Passed() { factor_ *= 2; }

 private:
  static constexpr double kShortest = 0.1;
  static constexpr double kLongest = 1;
  static constexpr double kBytesASecond = 1e6;
  static constexpr double kForgetting = 0.98;

  const double given_;
  double factor_ = 1;
  std::optional<double> slowest_step_;  // Of the recent ones
};

}  // namespace trmpc::client
