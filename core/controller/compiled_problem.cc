#include "core/controller/compiled_problem.h"

#include "core/base/status.h"

namespace trmpc {

absl::StatusOr<CompiledProblem::Kernels> CompiledProblem::GetKernels(bool single_precision,
                                                                     bool with_derivatives) const {
  std::lock_guard lock(mutex_);
  std::unique_ptr<RolloutKernel>& rollout = rollouts_[single_precision];
  if (rollout == nullptr) {
    auto compiled =
        RolloutKernel::Compile(KernelGraph(checked_->problem), target_, single_precision);
    TRMPC_RETURN_IF_ERROR(checked_->Locate(compiled.status()));
    rollout = *std::move(compiled);
  }
  if (with_derivatives && !tried_derivatives_) {
    if (const std::optional<DerivativeGraph> graph =
            DerivativeGraph::Build(KernelGraph(checked_->problem))) {
      auto compiled = DerivativeKernel::Compile(*graph, target_);
      if (!compiled.ok() && !absl::IsResourceExhausted(compiled.status())) return compiled.status();
      if (compiled.ok()) derivatives_ = *std::move(compiled);
    }
    tried_derivatives_ = true;
  }
  return Kernels{rollout.get(), with_derivatives ? derivatives_.get() : nullptr};
}

int64_t CompiledProblem::weight() const {
  constexpr int64_t kFixed = 256 << 10, kPerNode = 400;
  return kFixed + 3 * static_cast<int64_t>(checked_->source.text.size()) +
         kPerNode * checked_->problem.graph.size();
}

}  // namespace trmpc
