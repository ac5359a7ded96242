#pragma once

#include <cstdint>
#include <vector>

#include "core/solver/forward_pass.h"
#include "core/solver/plan_memory.h"
#include "core/solver/population.h"
#include "core/solver/search.h"

namespace trmpc {

// Finishes what sampling found, with damped iLQR passes over the best plan. The result counts only
// if the model's own rollout ranks it better, so kinks, maps and jumps can do no harm.
class Refiner {
 public:
  Refiner(const ModelShape& shape, Derivatives& derivatives, int passes);

  // An estimate that is known before anything is allocated.
  static int64_t MemoryBound(const ModelShape& shape, int64_t entries);

  // Improves memory.best and `outcome`, and feeds the better plan to the mean and the buffer.
  void Run(const Search::Task& task, std::span<const double> previous_plan, PlanMemory& memory,
           Search::Outcome& outcome);

  int64_t memory_bytes() const;

 private:
  enum class Pass { kImproved, kConverged, kFailed, kBroken };

  // Refines `plan`, and keeps the result if it is the best. False if the passes were wasted.
  bool Improve(const Search::Task& task, std::span<const double> plan, PlanMemory& memory,
               Search::Outcome& outcome);
  Pass RunPass(const Envelope& envelope, double unit, double& damping, Score& score);
  Score TrueScore(const Model& model);

  Derivatives& derivatives_;
  int passes_;
  int horizon_;
  BackwardPass backward_;
  ForwardPass forward_;
  AlignedVector<double> entries_;
  bool entries_fresh_ = false;
  Penalties penalties_;
  double expected_gain_ = 0;  // Of the last pass
  std::span<const double> start_;
  std::vector<double> plan_;
  Population lone_;  // For the true rollout
};

}  // namespace trmpc
