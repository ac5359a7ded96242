#include "core/mechanics/reference_pose.h"

#include "core/mechanics/inertia.h"

namespace trmpc::mechanics {

ReferencePose::ReferencePose(const Mechanism& mechanism)
    : kinematics_(mechanism, ReferencePositions(mechanism), Reals(mechanism.dofs)),
      mass_(MassMatrix(kinematics_, InertiasByDof(kinematics_))),
      factors_(mass_, mechanism.check_size) {}

Real ReferencePose::MovesMass(int dof) const {
  return 1e-13 * Abs(mass_(dof, dof)) < factors_.pivot(dof);
}

Real ReferencePose::InverseMassOfBody(int body) const {
  if (body == kWorld) return 0;
  const Mechanism& mechanism = kinematics_.mechanism();
  if (const std::optional<Real>& given = mechanism.bodies[body].invweight) return *given;
  const auto [known, is_new] = of_bodies_.try_emplace(body);
  for (int i = 0; i < 3 && is_new; ++i)
    known->second +=
        factors_.InverseAlong(kinematics_.Row(kinematics_.inertial(body), Axis(i))) / 3;
  return known->second;
}

// The three dofs of a turn, or of a free shift, share their mean.
Real ReferencePose::InverseMassOfDof(const Joint& joint, int dof) const {
  if (joint.passive.invweight) return *joint.passive.invweight;
  const int count = joint.is_scalar() ? 1 : 3, first = dof - (dof - joint.first_dof) % 3;
  Real sum;
  for (int i = first; i < first + count; ++i) {
    Reals row(mass_.size());
    row[i] = 1;
    sum += factors_.InverseAlong(row);
  }
  return sum / count;
}

Real ReferencePose::InverseMassOf(Target target) const {
  const Mechanism& mechanism = kinematics_.mechanism();
  if (target.kind == Target::Kind::kTendon)
    return factors_.InverseAlong(kinematics_.CoordinateOf(target).jacobian);
  const Joint& joint = mechanism.joints[target.index];
  return InverseMassOfDof(joint, joint.first_dof);
}

}  // namespace trmpc::mechanics
