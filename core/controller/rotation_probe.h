#pragma once

#include "core/controller/checked_problem.h"

namespace trmpc {

// Finds the angles and quaternions among the states. A mechanism knows its own. For equations it
// tries whether a whole turn, or the opposite sign, leaves the dynamics as they are.
estimation::Rotations FindRotations(const CheckedProblem& problem);

}  // namespace trmpc
