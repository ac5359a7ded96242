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

  void Advance(const KernelData& data, int step, const double* inputs, double* outputs) const;

  // `scratch` holds scratch_size() numbers.
  void Linearize(const KernelData& data, const double* inputs, int stride, double* entries,
                 double* scratch) const;

  std::span<const Derivatives::Entry> entries() const { return entries_; }
  int scratch_size() const { return differenced_ > 0 ? (2 * rows_ + 1) * kMaxLanes : 0; }
  const UniformLayout& layout() const { return layout_; }
  int64_t operations() const { return operations_; }  // For one step of one pass

 private:
  void Difference(const KernelData& data, const double* inputs, int stride, double* entries,
                  double* scratch) const;

  UniformLayout layout_;
  std::unique_ptr<MachineCode> code_;
  std::vector<Derivatives::Entry> entries_;
  int differenced_ = 0;
  int states_ = 0;
  int rows_ = 0;
  int horizon_ = 0;
  int register_lanes_ = 0;
  int64_t operations_ = 0;
};

}  // namespace trmpc
