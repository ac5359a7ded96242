#pragma once

#include <span>
#include <vector>

#include "core/graph/graph.h"

namespace trmpc {

enum class Integrator { kEuler, kRk4 };

// How one state moves: by a derivative, or by its value a whole dt later.
struct StateRule {
  NodeId node = kNoNode;
  bool is_derivative = false;
};

// Every state after kStepLength seconds, in `substeps` equal parts, with controls held and the
// clock running. A discrete state stands still meanwhile; for less than dt it goes that share of
// its way.
std::vector<NodeId> Integrate(Graph& graph, std::span<const StateRule> rules, Integrator integrator,
                              int substeps, double dt);

}  // namespace trmpc
