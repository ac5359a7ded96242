#pragma once

#include <vector>

#include "cli/simulation/poser.h"
#include "core/controller/plant.h"
#include "trmpc/client.h"

namespace trmpc::cli {

// A mechanism's poses over a run, and where each plan would take it, in the form that
// cli/pages/motion.js reads.
class Motion {
 public:
  // `problem` has a mechanism.
  explicit Motion(const Problem& problem) : poser_(problem) {}

  int64_t numbers_per_tick() const { return poser_.numbers(); }
  void AddTick(Plant& plant, const client::Plan& plan);
  Json ToJson() const;

 private:
  Poser poser_;
  std::vector<double> rows_;  // For each tick the pose, then the tips at each point of the trails
};

}  // namespace trmpc::cli
