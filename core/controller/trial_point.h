#pragma once

#include <vector>

#include "core/controller/evaluator.h"

namespace trmpc {

// Where a problem can be tried before any robot has come: its start, its declared values and a
// moderate control.
struct TrialPoint {
  explicit TrialPoint(const CheckedProblem& problem);

  LiveData data;
  Evaluator evaluator;
  std::vector<double> state, control;
};

}  // namespace trmpc
