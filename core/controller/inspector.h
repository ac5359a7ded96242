#pragma once

#include <functional>
#include <vector>

#include "core/controller/compiled_problem.h"
#include "core/controller/live_data.h"
#include "core/controller/sample_tap.h"
#include "trmpc/controller.h"

namespace trmpc {

class ProblemController;

// Looks into a controller of Engine::Create's engine. Nothing here changes what that answers or
// saves. It is a use of the controller: one thread at a time.
class Inspector {
 public:
  explicit Inspector(Controller& controller);

  const CheckedProblem& problem() const;
  const CompiledProblem& compiled() const;
  const LiveData& data() const;
  std::span<const ControlLimits> limits() const;
  const Options& given_options() const;  // Those that the user set

  // Steps offer their samples to `tap`, until it is set to null.
  void SetTap(SampleTap* tap);

  // These two are about the last step, and hold only until the controller is next changed.
  // Adds the plan and its terms, as `want_plan` and `want_terms` would have.
  void Explain(Plan& plan, std::vector<double>& terms);
  // The states under one of the tap's plans, in the layout of Plan::states.
  std::vector<double> RollOut(const SampleTap& tap, int sample);

  // Work for any thread that fills the engine's caches, so that Configure(changes) is then quick.
  std::function<absl::Status()> Rehearsal(const Options& changes) const;

 private:
  ProblemController& controller_;
};

}  // namespace trmpc
