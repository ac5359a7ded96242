#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/archive.h"
#include "core/plans/effort.h"
#include "core/plans/envelope.h"

namespace trmpc {

// What the search carries from one step to the next. It outlives a change of options.
struct PlanMemory {
  PlanMemory(int controls, int horizon);

  // Keeps the best plans that still fit.
  void SetBufferSize(int plans);
  std::span<double> buffered(int i) {
    return std::span(buffer).subspan(i * mean.size(), mean.size());
  }

  // Makes `plan` the best, the mean and the first in the buffer.
  void Lead(std::span<const double> plan);
  // Forgets all plans; `best` is the new start.
  void RestartFromBest();
  // Moves all plans `steps` ahead and into the envelope.
  void WarmStart(double steps, const Envelope& envelope);

  void Exchange(Archive& archive);

  std::vector<double> mean;
  std::vector<double> best;    // The plan that was last returned
  std::vector<double> buffer;  // Plans one after the other, the best first
  int buffered_count = 0;
  uint64_t iterations_done = 0;  // With the seed, this is the whole random state.
  double rule_memory = 0;

  bool needs_smoothing = false;  // By the last plan
  int smoothed_steps = 0;        // To go with a charge for leaps
  Effort effort;
};

}  // namespace trmpc
