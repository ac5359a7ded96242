#pragma once

#include <cstdint>
#include <vector>

#include "core/plans/plan_memory.h"
#include "core/refinement/forward_pass.h"
#include "core/search/population.h"
#include "core/search/search.h"

namespace trmpc {

// Finishes what sampling found, with damped iLQR passes over the best plan. The result counts only
// if the model's own rollout ranks it better, so kinks, maps and jumps can do no harm. While
// smoothing is at work, both rivals pay its charge in that ranking.
class Refiner {
 public:
  Refiner(const ModelShape& shape, Derivatives& derivatives, const Options& options);

  // An estimate that is known before anything is allocated.
  static int64_t MemoryBound(const ModelShape& shape, int64_t entries);

  // Improves memory.best and `outcome`, and feeds the better plan to the mean and the buffer.
  void Run(const Search::Task& task, std::span<const double> previous_plan, PlanMemory& memory,
           Search::Outcome& outcome);

  int64_t memory_bytes() const;

 private:
  enum class Pass { kImproved, kConverged, kFailed, kBroken };
  enum class Result { kWasted, kAsGood, kTooDear, kKept };  // Of several, the last counts.

  // False if the passes were wasted.
  bool TryStarts(const Search::Task& task, std::span<const double> previous_plan,
                 PlanMemory& memory, Search::Outcome& outcome);
  Result Improve(const Search::Task& task, std::span<const double> plan, PlanMemory& memory,
                 Search::Outcome& outcome);
  Pass RunPass(const Envelope& envelope, double& damping, Score& score);
  void AdaptBarrier(double& barrier) const;
  // Makes the refined plan the best, if it is.
  Result Offer(const Search::Task& task, PlanMemory& memory, Search::Outcome& outcome);
  Score TrueScore(const Model& model);

  Derivatives& derivatives_;
  int passes_;
  double smoothing_;
  double dt_;
  int horizon_;
  BackwardPass backward_;
  ForwardPass forward_;
  AlignedVector<double> entries_;
  bool entries_fresh_ = false;
  double unit_ = 0;     // Of cost: this step's spread of costs, per step of the plan
  double dearest_ = 0;  // The most that a smoothed plan may cost
  Penalties penalties_;
  double expected_gain_ = 0;  // Of the last pass
  std::span<const double> start_;
  std::vector<double> plan_;
  Population lone_;  // For the true rollout
};

}  // namespace trmpc
