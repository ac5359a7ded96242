#pragma once

#include <absl/status/statusor.h>

#include <cstdint>
#include <memory>

#include "core/codegen/jit.h"
#include "core/codegen/kernel_graph.h"
#include "core/codegen/uniform_layout.h"
#include "core/plans/policy.h"
#include "trmpc/model.h"

namespace trmpc {

// Machine code that rolls plans out and sums their costs in one loop, with the state in registers.
// Immutable and thread-safe.
class RolloutKernel {
 public:
  static absl::StatusOr<std::unique_ptr<RolloutKernel>> Compile(const KernelGraph& kernel,
                                                                const Target& target,
                                                                bool single_precision,
                                                                bool steerable = false);

  // `start` holds the carried rows at step 0, then the previous control. A plan that ends in a
  // state that is not finite gets the cost NaN. Only a steerable kernel heeds `steering`.
  void Run(const KernelData& data, const double* start, const Batch& batch, double* costs,
           double* violations, const Steering* steering = nullptr) const;

  const UniformLayout& layout() const { return layout_; }

 private:
  UniformLayout layout_;
  std::unique_ptr<MachineCode> code_;
  int narrow_ = 0;  // Samples in one register
  int wide_ = 0;    // Samples in the registers that run side by side
};

}  // namespace trmpc
