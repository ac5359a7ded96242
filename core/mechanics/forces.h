#pragma once

#include "core/mechanics/kinematics.h"
#include "core/mechanics/symmetric_matrix.h"

namespace trmpc::mechanics {

// Forces on the dofs, and how fast they fall with the velocities, which an implicit integrator
// uses.
struct Forces {
  explicit Forces(const Kinematics& kinematics)
      : kinematics(kinematics), on_dofs(kinematics.dofs().size()), damping(on_dofs.size()) {}

  void Add(const Reals& jacobian, Real force);
  // Only if one branch of one tree holds all of the Jacobian, so that the mass matrix keeps its
  // sparsity. Other damping stays explicit.
  void AddDamping(const Reals& jacobian, Real slope);

  const Kinematics& kinematics;
  Reals on_dofs;
  SymmetricMatrix damping;
};

// Springs, dampers, drag, gravity compensation, and loads from outside.
void AddPassiveForces(Forces& forces);

struct Actuation {
  Reals forces;  // Of each actuator
  Reals rates;   // Of each activation
};
Actuation AddActuatorForces(Forces& forces, std::span<const Real> act, Real h);

// The activations `h` seconds later.
Reals NextActivations(const Kinematics& kinematics, std::span<const Real> act,
                      std::span<const Real> rates, Real h);

}  // namespace trmpc::mechanics
