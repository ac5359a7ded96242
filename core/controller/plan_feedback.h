#pragma once

#include "core/controller/compiled_model.h"
#include "core/refinement/gains.h"
#include "core/solver/planner.h"

namespace trmpc {

// What `want_gains` adds to a plan.
class PlanFeedback {
 public:
  // The model has derivatives.
  PlanFeedback(const CheckedProblem& problem, CompiledModel& model)
      : problem_(problem), model_(model), gains_(problem.shape, *model.derivatives()) {}

  // `result` is the planner's, and has the plan's states.
  void Report(const Planner& planner, StepResult& result);

 private:
  void ReportExpectedStates(const Planner& planner, Plan& plan) const;
  void ReportLimits(Plan& plan) const;

  const CheckedProblem& problem_;
  const CompiledModel& model_;
  Gains gains_;
};

}  // namespace trmpc
