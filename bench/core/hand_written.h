#pragma once

#include <span>

#include "trmpc/model.h"
#include "trmpc/values.h"

// The tasks' rollouts as a person would write them, to measure generated code against.
namespace trmpc::bench {

// Plain C++ with std::sin.
void ScalarCartPole(std::span<const double> state, const Batch& batch, double* costs);

// SIMD with interleaved registers, and sine and cosine from one range reduction. Unlike generated
// code, these have their params built in and do not guard against huge angles.
void SimdCartPole(std::span<const double> state, const Batch& batch, double* costs);
void SimdRover(std::span<const double> state, const Grid& costmap, const Batch& batch,
               double* costs);

}  // namespace trmpc::bench
