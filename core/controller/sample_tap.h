#pragma once

#include <mutex>
#include <optional>
#include <vector>

#include "core/plans/policy.h"
#include "trmpc/model.h"

namespace trmpc {

// Copies a few of the plans that one step tries: those of its first batch, unless that is too
// small.
class SampleTap {
 public:
  static constexpr int kMostPlans = 8;

  // Calls may overlap. `steering` is null for plans that are rolled out as they are.
  void Offer(const Batch& batch, int plan_size, const Steering* steering);

  // Each in a Batch's row order
  const std::vector<std::vector<double>>& plans() const { return plans_; }
  // It lasts until the controller's next step.
  std::optional<Steering> steering() const;

 private:
  std::mutex mutex_;
  std::vector<std::vector<double>> plans_;
  std::optional<Policy> policy_;
  const Envelope* envelope_ = nullptr;
};

}  // namespace trmpc
