#pragma once

#include <memory>
#include <span>
#include <string_view>
#include <vector>

#include "trmpc/options.h"
#include "trmpc/step.h"

namespace trmpc {

// What an update rule is given in one iteration.
struct Weighing {
  std::span<const double> costs;          // NaN for a dropped plan; at least one is finite.
  std::span<const double> log_densities;  // Under the proposal
  double min_entropy = 0;                 // -infinity for no bound
  // One number that the rule may carry between iterations and steps; 0 in a new session.
  double& memory;
};

// Decides how much each plan counts in the next proposal.
class UpdateRule {
 public:
  virtual ~UpdateRule() = default;

  // Writes weights that sum to 1, and of the diagnostics eta, alpha and entropy_out_of_reach where
  // the rule has them. Allocates nothing.
  virtual void Weigh(const Weighing& input, std::span<double> weights,
                     IterationDiagnostics& diagnostics) = 0;
};

// A value of the option `update`. A new rule is one file with one of these, and a line in
// update_rule.cc.
struct UpdateRuleKind {
  std::string_view name;
  std::span<const std::string_view> options;  // Those that it takes and some other rule does not
  std::unique_ptr<UpdateRule> (*make)(const Options& options, int most_plans);
  bool keeps_deviations = false;  // Only the mean is refitted.
};

std::span<const UpdateRuleKind* const> UpdateRuleKinds();

// `name` is one of them.
const UpdateRuleKind& FindUpdateRule(std::string_view name);

extern const UpdateRuleKind kTrustRegionRule, kMppiRule, kCemRule, kBestRule;

}  // namespace trmpc
