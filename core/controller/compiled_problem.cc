#include "core/controller/compiled_problem.h"

#include "core/base/status.h"

namespace trmpc {

absl::StatusOr<CompiledProblem::Kernels> CompiledProblem::GetKernels(bool single_precision,
                                                                     bool with_derivatives) const {
  Kernels kernels;
  if (with_derivatives) {
    const absl::StatusOr<const DerivativeKernel*> derivatives = GetDerivatives();
    const absl::Status& status = derivatives.status();
    if (!status.ok() && !absl::IsResourceExhausted(status)) return status;
    kernels.derivatives = derivatives.value_or(nullptr);
    kernels.why_no_derivatives = std::string(status.message());
  }
  std::lock_guard lock(mutex_);
  if (checked_->problem.is_uncertain() && transition_ == nullptr) {
    auto compiled = TransitionKernel::Compile(checked_->problem, target_);
    TRMPC_RETURN_IF_ERROR(checked_->Locate(compiled.status()));
    transition_ = *std::move(compiled);
  }
  kernels.transition = transition_.get();
  const bool steerable = kernels.derivatives != nullptr;
  std::unique_ptr<RolloutKernel>& rollout = rollouts_[single_precision][steerable];
  if (rollout == nullptr) {
    auto compiled = RolloutKernel::Compile(KernelGraph(checked_->problem), target_,
                                           single_precision, steerable);
    TRMPC_RETURN_IF_ERROR(checked_->Locate(compiled.status()));
    rollout = *std::move(compiled);
  }
  kernels.rollout = rollout.get();
  return kernels;
}

absl::StatusOr<const DerivativeKernel*> CompiledProblem::GetDerivatives() const {
  std::lock_guard lock(mutex_);
  if (!derivatives_) derivatives_ = CompileDerivatives();
  TRMPC_RETURN_IF_ERROR(derivatives_->status());
  return (*derivatives_)->get();
}

absl::StatusOr<std::unique_ptr<DerivativeKernel>> CompiledProblem::CompileDerivatives() const {
  TRMPC_RETURN_IF_ERROR(checked_->CheckRefinable());
  TRMPC_ASSIGN_OR_RETURN(const DerivativeGraph graph,
                         DerivativeGraph::Build(KernelGraph(checked_->problem)));
  return DerivativeKernel::Compile(graph, target_);
}

int64_t CompiledProblem::weight() const {
  constexpr int64_t kFixed = 256 << 10, kPerNode = 400;
  return kFixed + 3 * static_cast<int64_t>(checked_->source.text.size()) +
         kPerNode * checked_->problem.graph.size();
}

}  // namespace trmpc
