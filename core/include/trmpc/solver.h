#pragma once

#include <absl/status/statusor.h>

#include <memory>

#include "trmpc/model.h"
#include "trmpc/options.h"
#include "trmpc/step.h"

namespace trmpc {

// The control step for a Model written by hand. Use it from one thread at a time. For a problem
// given as text, see Engine.
class Solver {
 public:
  // `model` must outlive the solver. May fit sample points, which takes up to seconds.
  static absl::StatusOr<std::unique_ptr<Solver>> Create(Model& model, const Options& options = {});
  virtual ~Solver() = default;

  // The options in force: every one that applies is set.
  virtual const Options& options() const = 0;

  // The result lasts until the next call. After an error nothing has changed. Of the plan it fills
  // `times` and `controls`; predicted states and terms are the model's business.
  virtual absl::StatusOr<const StepResult*> Step(const StepInput& input) = 0;
};

}  // namespace trmpc
