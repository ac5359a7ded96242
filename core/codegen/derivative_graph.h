#pragma once

#include <absl/status/statusor.h>

#include <vector>

#include "core/codegen/kernel_graph.h"
#include "core/refinement/derivatives.h"

namespace trmpc {

// One step with its derivatives. A group of them that would take too long to compile, such as
// those of a network, or that passes through a loop, comes from finite differences, which cost
// about the same to run.
struct DerivativeGraph {
  // The error says why the problem is too large for derivatives.
  static absl::StatusOr<DerivativeGraph> Build(const KernelGraph& base);

  // One result of Linearize, as the difference of an output when an input row is nudged.
  struct Difference {
    int input;
    int output;
    int result;
  };

  KernelGraph kernel;
  Sparsity sparsity;
  std::vector<NodeId> step_outputs;  // As Derivatives::Advance writes them
  std::vector<NodeId> results;       // Of Linearize; kNoNode for a difference
  std::vector<NodeId> gradient;      // The Lagrangian's, if its curvatures are differences
  std::vector<Difference> step_differences, gradient_differences;  // In the order of their inputs
};

}  // namespace trmpc
