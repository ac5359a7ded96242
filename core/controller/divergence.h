#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/controller/replay.h"

namespace trmpc {

// Tells an integrator that blows up at this dt from dynamics that really grow, by integrating the
// same plan in finer steps.
class DivergenceTest {
 public:
  DivergenceTest(const CheckedProblem& problem, Replay& replay);

  // Whether some state grows a hundredfold or stops being finite. Costs one replay.
  bool BlowsUp(const Moment& start, std::span<const double> plan);

  // If a state moves `factor` times as far as it should: which one, and the cure. Otherwise "".
  // Call it after BlowsUp, with the same plan. No replay in finer steps takes more than `most_work`
  // operations.
  std::string Diagnose(const Moment& start, std::span<const double> plan, double factor,
                       int64_t most_work);

 private:
  std::string Advice(int state, std::string_view cure) const;
  void MeasureTravel(const Moment& start, std::span<const double> plan, int pieces,
                     std::vector<double>& travel);

  const CheckedProblem& problem_;
  Replay& replay_;
  std::vector<double> coarse_, fine_, finer_;
  int flung_ = -1;  // The mechanism's first state to travel further than any machine does
};

// Diagnose, from near the problem's start, with its declared values and a steady control.
std::string ProbeDivergence(const CheckedProblem& problem);

}  // namespace trmpc
