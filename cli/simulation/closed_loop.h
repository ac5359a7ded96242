#pragma once

#include <absl/functional/function_ref.h>
#include <absl/status/statusor.h>

#include <span>
#include <string>

#include "core/controller/plant.h"

namespace trmpc::cli {

// How one run ended. A cost or smoothness that is not finite, as after divergence, is +infinity.
struct Outcome {
  bool success() const { return failure.empty(); }

  double cost = 0;
  double smoothness = 0;
  bool broke_require = false;
  std::string failure;  // Completes "the run ...".
  double violation = 0;
};

// Gives the control for the plant's present state, after passing on what is new in the scene.
using AskController = absl::FunctionRef<absl::StatusOr<std::span<const double>>(Values news)>;

// Runs `plant` to its end. A robot that diverges is a failed run, not an error.
absl::StatusOr<Outcome> Drive(Plant& plant, AskController ask);

}  // namespace trmpc::cli
