#pragma once

#include <span>
#include <vector>

#include "core/base/aligned.h"
#include "core/codegen/transition_kernel.h"
#include "core/controller/evaluator.h"
#include "core/controller/past_step.h"
#include "core/estimation/system.h"

namespace trmpc {

// A compiled problem's dynamics over the step that has just passed, as the estimator sees them.
class PastDynamics final : public estimation::Transition {
 public:
  PastDynamics(const CheckedProblem& problem, const TransitionKernel& kernel, const LiveData& data);
  static int64_t MemoryBytes(const CheckedProblem& problem, const TransitionKernel& kernel);

  // Both last until the next call. `trackers` are those of the step's first state.
  void Begin(const PastStep& step, std::span<const double> trackers);

  void Predict(const estimation::Matrix& points, int count, estimation::Matrix& next) override;

 private:
  double* Row(int row) { return &inputs_[static_cast<size_t>(row) * kMaxLanes]; }
  void Prepare(int piece);
  void WriteCommands(int piece, const double* point, int lane);

  const estimation::System& system_;
  const TransitionKernel& kernel_;
  const LiveData& data_;
  Evaluator evaluator_;
  Bindings bindings_;
  const PastStep* step_ = nullptr;
  int prepared_ = -1;  // The piece that `uniforms_` are for
  int first_control_;  // Among the rows
  std::vector<double> scratch_, uniforms_, delays_;
  AlignedVector<double> inputs_, outputs_;
};

}  // namespace trmpc
