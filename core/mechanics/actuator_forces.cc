#include "core/mechanics/forces.h"

namespace trmpc::mechanics {
namespace {

// What the actuator moves, through its gear.
Coordinate Transmission(const Kinematics& kinematics, const Actuator& actuator) {
  const Target target = actuator.target;
  const std::span<const Real> gear = actuator.gear;
  Coordinate geared;
  if (target.kind == Target::Kind::kSite) {
    const Frame frame = kinematics.site(target.index);
    geared.jacobian =
        kinematics.Row(frame, frame.rotation * Vec3At(gear, 0), frame.rotation * Vec3At(gear, 3));
  } else if (target.kind == Target::Kind::kTendon ||
             kinematics.mechanism().joints[target.index].is_scalar()) {
    geared = kinematics.CoordinateOf(target);
    geared.length = geared.length * gear[0];
    for (Real& entry : geared.jacobian) entry = entry * gear[0];
  } else {
    const Joint& joint = kinematics.mechanism().joints[target.index];
    geared.jacobian.resize(kinematics.dofs().size());
    std::copy_n(gear.begin(), joint.dofs(), geared.jacobian.begin() + joint.first_dof);
    if (joint.kind == Joint::Kind::kBall)
      geared.length = Dot(AngleOf(kinematics.QuaternionOf(joint)), gear.first(3));
  }
  geared.velocity = Dot(geared.jacobian, kinematics.qvel());
  return geared;
}

// A force at its limit does not change with the velocity.
Real IsInside(const Range& range, Real force) {
  return range.binds() ? (range.lower < force) & (force < range.upper) : 1;
}

}  // namespace

Real NextActivation(const Actuator& actuator, Real act, Real rate, Real h) {
  const Real time = Max(actuator.time_constant, kTiny);
  if (actuator.lag == Actuator::Lag::kExactFilter) h = -time * Apply(Op::kExpm1, -h / time);
  return actuator.activation.Clamped(act + rate * h);
}

Actuation AddActuatorForces(Forces& forces, std::span<const Real> act, Real h) {
  const Kinematics& kinematics = forces.kinematics;
  const Mechanism& mechanism = kinematics.mechanism();
  Actuation actuation;
  Forces own(kinematics);
  for (const Actuator& actuator : mechanism.actuators) {
    Real drive = actuator.input;
    if (actuator.lag != Actuator::Lag::kNone) {
      const Real now = act[actuator.act];
      const Real rate = actuator.lag == Actuator::Lag::kIntegrator
                            ? drive
                            : (drive - now) / Max(actuator.time_constant, kTiny);
      actuation.rates.push_back(rate);
      drive = actuator.early ? NextActivation(actuator, now, rate, h) : now;
    }
    const Coordinate geared = Transmission(kinematics, actuator);
    const Vec3 terms = {1, geared.length, geared.velocity};
    const Real gain = Dot(actuator.gain, terms);
    const Real wanted = Dot(actuator.bias, terms, gain * drive);
    own.Add(geared.jacobian, actuation.forces.emplace_back(actuator.force.Clamped(wanted)));
    own.AddDamping(geared.jacobian, Where(IsInside(actuator.force, wanted),
                                          -(actuator.bias[2] + actuator.gain[2] * drive), 0));
    mechanism.check_size();
  }

  Reals is_inside(mechanism.dofs, 1);
  for (const Joint& joint : mechanism.joints) {
    Real& force = own.on_dofs[joint.first_dof];
    is_inside[joint.first_dof] = IsInside(joint.passive.force, force);
    force = joint.passive.force.Clamped(force);
  }
  for (int i = 0; i < mechanism.dofs; ++i) {
    forces.on_dofs[i] += own.on_dofs[i];
    for (int j = 0; j <= i; ++j) {
      if (!own.damping(i, j).IsZero())
        forces.damping(i, j) += Where(is_inside[i] & is_inside[j], own.damping(i, j), 0);
    }
  }
  return actuation;
}

}  // namespace trmpc::mechanics
