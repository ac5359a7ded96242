#pragma once

#include <absl/status/statusor.h>

#include <array>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "core/codegen/derivative_kernel.h"
#include "core/codegen/rollout_kernel.h"
#include "core/codegen/transition_kernel.h"
#include "core/controller/checked_problem.h"

namespace trmpc {

// A checked problem with its machine code, which is compiled when first asked for. Thread-safe.
class CompiledProblem {
 public:
  struct Kernels {
    const RolloutKernel* rollout = nullptr;
    const DerivativeKernel* derivatives = nullptr;  // Null if not wanted, or too large
    std::string why_no_derivatives;                 // If they are too large
    const TransitionKernel* transition = nullptr;   // For a problem with `estimate` or `noise`
  };

  CompiledProblem(std::shared_ptr<const CheckedProblem> checked, Target target)
      : checked_(std::move(checked)), target_(std::move(target)) {}

  const CheckedProblem& checked() const { return *checked_; }
  const std::shared_ptr<const CheckedProblem>& shared_checked() const { return checked_; }

  // The kernels live as long as this object.
  absl::StatusOr<Kernels> GetKernels(bool single_precision, bool with_derivatives) const;
  absl::StatusOr<const DerivativeKernel*> GetDerivatives() const;

  // A rough count of bytes, for the cache's bound.
  int64_t weight() const;

 private:
  absl::StatusOr<std::unique_ptr<DerivativeKernel>> CompileDerivatives() const;

  std::shared_ptr<const CheckedProblem> checked_;
  Target target_;
  mutable std::mutex mutex_;
  // By precision, and by whether they can be steered
  mutable std::array<std::array<std::unique_ptr<RolloutKernel>, 2>, 2> rollouts_;
  mutable std::optional<absl::StatusOr<std::unique_ptr<DerivativeKernel>>> derivatives_;
  mutable std::unique_ptr<TransitionKernel> transition_;
};

}  // namespace trmpc
