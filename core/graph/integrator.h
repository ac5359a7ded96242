#pragma once

#include <span>
#include <vector>

#include "core/graph/graph.h"

namespace trmpc {

// kImplicitFast differs from kEuler for mechanisms only.
enum class Integrator { kEuler, kImplicitFast, kRk4 };

// How one state moves.
struct StateRule {
  enum class Kind {
    kNext,  // `node` is its value a whole dt later.
    kDerivative,
    kSubstep,  // `node` is its value kStepLength seconds later, for a time of one substep.
  };
  NodeId node = kNoNode;
  Kind kind = Kind::kNext;
};

// How many nodes Integrate makes, roughly.
int64_t IntegratedSize(const Graph& graph, std::span<const StateRule> rules, Integrator integrator,
                       int substeps);

// Every state after kStepLength seconds, in `substeps` equal parts, with controls held and the
// clock running. A discrete state stands still meanwhile; for less than dt it goes that share of
// its way. Rules past the first `states` are of hints, which start each step at 0 and pass from
// substep to substep.
std::vector<NodeId> Integrate(Graph& graph, std::span<const StateRule> rules, int states,
                              Integrator integrator, int substeps, double dt);

}  // namespace trmpc
