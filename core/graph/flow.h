#pragma once

#include <absl/functional/function_ref.h>

#include <array>
#include <span>
#include <vector>

#include "core/graph/graph.h"

namespace trmpc {

// A graph's work as straight blocks between jumps, over numbered values. It is what both the plain
// evaluator and large kernels run.
//
// What only the first branch of a skipping select needs goes into blocks that the select's
// condition guards, and the select then overwrites its other branch's value. So a block whose guard
// holds for no sample costs nothing, and no result depends on whether it ran for a neighbour's
// sake. A guard of the form `near ? touching : 0` is known to imply `near`.
struct Flow {
  // `is_given` nodes, and all leaves, are not worked out. `skips` is asked of selects.
  Flow(const Graph& graph, std::span<const NodeId> roots, absl::FunctionRef<bool(NodeId)> is_given,
       absl::FunctionRef<bool(NodeId)> skips);

  struct Step {
    NodeId node = kNoNode;  // kNoNode copies args[0].
    int result = 0;
    std::array<int, kMostOperands> args = {};
  };
  struct Block {
    enum class Kind {
      kPlain,
      kGuarded,    // Runs if `condition` holds for any sample.
      kLoopStart,  // Has no steps.
      kLoopEnd,  // After its steps, goes back while rounds are left and `condition` holds for any.
    };
    Kind kind = Kind::kPlain;
    int condition = 0;
    int most_rounds = 0;  // At either end of a loop
    std::vector<Step> steps;
  };

  std::vector<NodeId> given;  // The nodes of the first values, which no step writes
  int value_count = 0;
  std::vector<Block> blocks;
  std::vector<int> outputs;
};

}  // namespace trmpc
