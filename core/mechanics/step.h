#pragma once

#include "core/mechanics/constraints.h"
#include "core/mechanics/forces.h"
#include "core/mechanics/inertia.h"

namespace trmpc::mechanics {

// Forward dynamics at one state: each member is a stage, in their order.
struct Dynamics {
  // `h` is the length of a substep, and `guess` an acceleration to start the solver from.
  Dynamics(const ReferencePose& reference, const State& state, Real h, std::span<const Real> guess);
  Dynamics(const Dynamics&) = delete;

  Kinematics kinematics;
  std::vector<Inertia> inertias;
  Forces forces;
  Actuation actuation;
  SymmetricMatrix mass;
  Constraints constraints;
  Reals acceleration;
};

struct Stepped {
  State state;
  Reals guess;  // For the next substep
};

// One substep of `h` seconds, by the mechanism's integrator.
Stepped Step(const ReferencePose& reference, const State& state, Real h, const Reals& guess);

}  // namespace trmpc::mechanics
