#pragma once

#include <absl/functional/function_ref.h>

#include <span>
#include <vector>

#include "core/graph/graph.h"

// A loop's body stands in the same graph as all else, and reads its variables as inputs. What does
// not depend on them is thus outside the loop by itself.
namespace trmpc {

struct Round {
  std::vector<NodeId> next;  // One for each variable
  NodeId again = kNoNode;    // Without it, the loop always makes its most rounds.
};

// The variables after at least one round of `body`, and at most `most_rounds`. A sample that is
// done keeps its values while its neighbours go on. `kind` is one of the loop inputs; the body may
// hold loops of a later kind only.
std::vector<NodeId> Repeat(Graph& graph, Input kind, std::span<const NodeId> start, int most_rounds,
                           absl::FunctionRef<Round(std::span<const NodeId> variables)> body);

// Whether any of `roots` comes from a loop.
bool HasLoops(const Graph& graph, std::span<const NodeId> roots);

}  // namespace trmpc
