#pragma once

#include <optional>
#include <vector>

#include "core/codegen/kernel_graph.h"
#include "core/refinement/derivatives.h"

namespace trmpc {

// One step with its derivatives. Step `horizon` stands for the terminal terms.
struct DerivativeGraph {
  // Empty when the problem is too large for derivatives to pay.
  static std::optional<DerivativeGraph> Build(const KernelGraph& base);

  KernelGraph kernel;
  std::vector<NodeId> step_outputs;  // As Derivatives::Advance writes them

  // Entries of the dynamics come first. The first `differenced` of them have no node: for a large
  // model, such as a network, finite differences cost the same to run and nothing to compile.
  std::vector<Derivatives::Entry> entries;
  int differenced = 0;
  std::vector<NodeId> entry_nodes;
};

}  // namespace trmpc
