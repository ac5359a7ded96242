#pragma once

#include <vector>

#include "core/controller/evaluator.h"

namespace trmpc {

// Works out a problem's `scene` lines: what a simulated robot's sensors would report.
class Scene {
 public:
  explicit Scene(const CheckedProblem& problem);

  // All of it at a run's first tick; later only what moves. `evaluator` has the run's draws.
  Values At(const Moment& now, Evaluator& evaluator, bool first_tick) const;

 private:
  const CheckedProblem& problem_;
  std::vector<Program> programs_;
  std::vector<bool> moves_;
};

}  // namespace trmpc
