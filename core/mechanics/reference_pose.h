#pragma once

#include <map>

#include "core/mechanics/kinematics.h"
#include "core/mechanics/symmetric_matrix.h"

namespace trmpc::mechanics {

// The mechanism at its reference positions. Soft constraints scale with the inverse masses there.
class ReferencePose {
 public:
  explicit ReferencePose(const Mechanism& mechanism);

  const Kinematics& kinematics() const { return kinematics_; }
  // Whether the dof moves any mass that the dofs after it cannot keep still.
  Real MovesMass(int dof) const;

  Real InverseMassOfBody(int body) const;
  Real InverseMassOfDof(const Joint& joint, int dof) const;
  Real InverseMassOf(Target target) const;

 private:
  Kinematics kinematics_;
  SymmetricMatrix mass_;
  Factors factors_;
  mutable std::map<int, Real> of_bodies_;
};

}  // namespace trmpc::mechanics
