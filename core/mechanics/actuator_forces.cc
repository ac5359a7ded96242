#include <numbers>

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

Real NextActivation(const Actuator& actuator, Real act, Real rate, Real h) {
  const Real time = Max(actuator.time_constant, kTiny);
  if (actuator.lag == Actuator::Lag::kExactFilter) h = -time * Apply(Op::kExpm1, -h / time);
  return actuator.activation.Clamped(act + rate * h);
}

// For a position servo on a ball joint: of all that mean the same turn, the setpoint nearest
// `near`.
Real NearestSetpoint(const Mechanism& mechanism, const Actuator& actuator, Real setpoint,
                     Real near) {
  const Target target = actuator.target;
  if (target.kind != Target::Kind::kJoint ||
      mechanism.joints[target.index].kind != Joint::Kind::kBall || actuator.gain[0].IsZero() ||
      !(actuator.gain[0] + actuator.bias[1]).IsZero() || !actuator.gain[1].IsZero() ||
      !actuator.gain[2].IsZero())
    return setpoint;
  const Real period = Max(2 * std::numbers::pi * Norm(std::span(actuator.gear).first(3)), kTiny);
  return setpoint - period * Apply(Op::kRound, (setpoint - near) / period);
}

}  // namespace

Reals NextActivations(const Kinematics& kinematics, std::span<const Real> act,
                      std::span<const Real> rates, Real h) {
  Reals next;
  for (const Actuator& actuator : kinematics.mechanism().actuators) {
    if (actuator.act < 0) continue;
    next.push_back(
        NearestSetpoint(kinematics.mechanism(), actuator,
                        NextActivation(actuator, act[actuator.act], rates[actuator.act], h),
                        Transmission(kinematics, actuator).length));
  }
  return next;
}

Actuation AddActuatorForces(Forces& forces, std::span<const Real> act, Real h) {
  const Kinematics& kinematics = forces.kinematics;
  const Mechanism& mechanism = kinematics.mechanism();
  Actuation actuation;
  Forces own(kinematics);
  Reals servo_damping(mechanism.dofs);  // On hinges and slides, whose limit can take it away
  for (const Actuator& actuator : mechanism.actuators) {
    Real drive = actuator.input;
    if (actuator.lag != Actuator::Lag::kNone) {
      const Real now = act[actuator.act];
      const Real rate = actuator.lag == Actuator::Lag::kIntegrator
                            ? drive
                            : (NearestSetpoint(mechanism, actuator, drive, now) - now) /
                                  Max(actuator.time_constant, kTiny);
      actuation.rates.push_back(rate);
      drive = actuator.early ? NextActivation(actuator, now, rate, h) : now;
    }
    const Coordinate geared = Transmission(kinematics, actuator);
    const Vec3 terms = {1, geared.length, geared.velocity};
    const Real gain = Dot(actuator.gain, terms);
    const Real wanted = Dot(actuator.bias, terms,
                            gain * NearestSetpoint(mechanism, actuator, drive, geared.length));
    own.Add(geared.jacobian, actuation.forces.emplace_back(actuator.force.Clamped(wanted)));
    const Real slope =
        Where(IsInside(actuator.force, wanted), -(actuator.bias[2] + actuator.gain[2] * drive), 0);
    const Target target = actuator.target;
    if (target.kind == Target::Kind::kJoint && mechanism.joints[target.index].is_scalar()) {
      servo_damping[mechanism.joints[target.index].first_dof] +=
          slope * (actuator.gear[0] * actuator.gear[0]);
    } else {
      forces.AddDamping(geared.jacobian, slope);
    }
    mechanism.check_size();
  }

  for (const Joint& joint : mechanism.joints) {
    const int dof = joint.first_dof;
    if (mechanism.integrator == Integrator::kImplicitFast) {
      forces.damping(dof, dof) +=
          Where(IsInside(joint.passive.force, own.on_dofs[dof]), servo_damping[dof], 0);
    }
    own.on_dofs[dof] = joint.passive.force.Clamped(own.on_dofs[dof]);
  }
  forces.Add(own.on_dofs, 1);
  return actuation;
}

}  // namespace trmpc::mechanics
