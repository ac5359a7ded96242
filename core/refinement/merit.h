#pragma once

#include <span>
#include <vector>

#include "core/refinement/forward_pass.h"
#include "core/refinement/subproblem.h"

namespace trmpc {

// The exact penalty by which a line search weighs broken constraints against cost, and the margins
// that make a step land inside them.
class Merit {
 public:
  explicit Merit(const Sizes& size);

  // Margins that only cover rounding, plus `share` of each constraint's worst violation. With
  // `keep`, none shrinks. `results` are those of Derivatives::Linearize.
  void SetMargins(const Trajectory& trajectory, std::span<const double> results, double share,
                  bool keep);

  // Sets weights above the solved problem's multipliers, so that its step goes downhill. `gain` is
  // a cost of the size of that step's, and `urgency` a factor on all weights.
  void SetWeights(const Subproblem& problem, std::span<const double> results, double gain,
                  double urgency);

  ForwardPass::Prices prices() const { return {weights_, margins_}; }
  double penalty() const { return penalty_; }  // Before the step
  double relief() const { return relief_; }    // By how much the step should lower that
  bool mendable() const { return mendable_; }  // The step should meet every constraint.

 private:
  Sizes size_;
  std::vector<double> weights_, margins_, largest_multipliers_, largest_changes_;
  std::vector<int> equalities_;  // Their edges
  std::vector<bool> pinned_;     // Steps with an equality, which may leave no room for a margin
  double penalty_ = 0;
  double relief_ = 0;
  bool mendable_ = true;
};

}  // namespace trmpc
