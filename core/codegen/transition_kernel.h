#pragma once

#include <absl/status/statusor.h>

#include <memory>

#include "core/codegen/jit.h"
#include "core/codegen/uniform_layout.h"
#include "core/graph/problem.h"

namespace trmpc {

// Machine code for the dynamics alone, in float64, for a step of any length and with the estimated
// params differing from lane to lane. Immutable and thread-safe.
class TransitionKernel {
 public:
  static absl::StatusOr<std::unique_ptr<TransitionKernel>> Compile(const Problem& problem,
                                                                   const Target& target);

  // A row is kMaxLanes numbers. The inputs are the states, the estimated params, the tracker slots,
  // the controls and the previous controls. The outputs are the states.
  void Run(const KernelData& data, int lanes, const double* inputs, double* outputs) const;

  const UniformLayout& layout() const { return layout_; }  // For a plan of no steps
  // Each control's delay. Its kState inputs are the states, then the estimated params.
  const Program& delays() const { return delays_; }
  bool delays_vary() const { return delays_vary_; }

 private:
  UniformLayout layout_;
  Program delays_;
  bool delays_vary_ = false;
  std::unique_ptr<MachineCode> code_;
  int register_lanes_ = 0;
};

}  // namespace trmpc
