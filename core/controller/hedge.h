#pragma once

#include <cstdint>
#include <vector>

#include "core/codegen/rollout_kernel.h"
#include "core/controller/live_data.h"
#include "core/estimation/draws.h"

namespace trmpc {

// Scores plans in several draws of the estimated params. A plan's cost is the mean of its worst
// costs, and its violation the mean of all, so that it is 0 only if it is in every draw.
class Hedge {
 public:
  Hedge(const Problem& problem, const estimation::System& system, const UniformLayout& layout,
        int draws, double worst_share);
  static int64_t MemoryBytes(const Problem& problem, const UniformLayout& layout, int64_t draws);

  estimation::Draws& draws() { return draws_; }
  // Keeps what the kernel reads in this draw.
  void Keep(int draw, const LiveData& data, std::span<const double> uniforms);

  void Evaluate(const RolloutKernel& kernel, const double* start, const Batch& batch, double* costs,
                double* violations) const;

 private:
  struct World {
    std::vector<double> uniforms, values;
    std::vector<TableView> tables;
  };

  double MeanOfWorst(std::span<double> costs) const;

  estimation::Draws draws_;
  double worst_share_;
  std::vector<World> worlds_;
};

}  // namespace trmpc
