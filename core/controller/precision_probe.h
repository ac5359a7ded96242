#pragma once

#include <optional>

#include "core/controller/compiled_problem.h"

namespace trmpc {

// With at least this agreement, float32 serves a search as well as float64.
inline constexpr double kEnoughAgreement = 0.99;

// How alike float32 and float64 rank random plans from a mechanism's simulated start: the
// correlation of their ranks. Nothing if the problem has no mechanism, the trial would take long,
// or it shows nothing, as when all plans cost the same.
std::optional<double> Float32Agreement(const CompiledProblem& compiled);

}  // namespace trmpc
