#pragma once

#include "core/refinement/subproblem.h"

namespace trmpc {

// The primal-dual active-set method, from each row's `side` and `multiplier`. It holds the rows
// that are on their edge with stiff springs, and corrects that guess up to `guesses` times. From a
// good guess it is exact after one factorisation, but it may cycle. Returns whether the error came
// within `tolerance`, or within a small share of the gain.
bool SolveByActiveSet(Subproblem& problem, int guesses, double tolerance);

// Whether the last minimum is that good.
bool IsSolved(const Subproblem& problem, double tolerance);

}  // namespace trmpc
