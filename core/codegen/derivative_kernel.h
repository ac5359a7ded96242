#pragma once

#include <absl/status/statusor.h>

#include <memory>
#include <span>
#include <vector>

#include "core/codegen/derivative_graph.h"
#include "core/codegen/jit.h"
#include "core/codegen/uniform_layout.h"

namespace trmpc {

// Machine code for the calls of Derivatives, always in float64. Immutable and thread-safe.
class DerivativeKernel {
 public:
  static absl::StatusOr<std::unique_ptr<DerivativeKernel>> Compile(const DerivativeGraph& graph,
                                                                   const Target& target);

  void Advance(const KernelData& data, int step, int lanes, const double* inputs,
               double* results) const;

  // `scratch` holds scratch_size() numbers.
  void Linearize(const KernelData& data, const double* inputs, int stride, double* results,
                 double* scratch) const;

  const Sparsity& sparsity() const { return sparsity_; }
  int scratch_size() const;
  const UniformLayout& layout() const { return layout_; }
  int64_t operations() const { return operations_; }  // For one step of one pass

 private:
  enum Function { kAdvance, kLinearize, kGradient };
  using Differences = std::vector<DerivativeGraph::Difference>;

  void Call(Function function, const KernelData& data, int step, int lanes, const double* inputs,
            double* results) const;
  void Difference(Function function, const Differences& differences, const KernelData& data,
                  const double* inputs, int stride, double* results, double* scratch) const;

  UniformLayout layout_;
  std::unique_ptr<MachineCode> code_;
  Sparsity sparsity_;
  Differences step_differences_, gradient_differences_;
  int rows_ = 0;  // With the multipliers
  int horizon_ = 0;
  int register_lanes_ = 0;
  int64_t operations_ = 0;
};

}  // namespace trmpc
