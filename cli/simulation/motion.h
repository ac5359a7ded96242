#pragma once

#include <vector>

#include "cli/simulation/json.h"
#include "core/controller/plant.h"
#include "core/graph/program.h"
#include "trmpc/client.h"

namespace trmpc::cli {

// A mechanism's poses over a run, and where each plan would take it, in the form that
// cli/pages/motion.js reads.
class Motion {
 public:
  // `problem` has a mechanism.
  explicit Motion(const Problem& problem);

  int64_t numbers_per_tick() const;
  void AddTick(Plant& plant, const client::Plan& plan);
  Json ToJson() const;

 private:
  Json parts_;
  Program pose_, tips_;
  int trail_points_;
  std::vector<double> rows_;  // For each tick the pose, then the tips at each point of the trails
};

}  // namespace trmpc::cli
