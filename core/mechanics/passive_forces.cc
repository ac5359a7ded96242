#include <numbers>

#include "core/mechanics/forces.h"

namespace trmpc::mechanics {
namespace {

void AddJointSprings(Forces& forces, const Joint& joint, const Reals& rest) {
  const Kinematics& kinematics = forces.kinematics;
  const Passive& passive = joint.passive;
  Reals stretch;
  for (int i = 0; i < joint.dofs() - (joint.is_scalar() ? 0 : 3); ++i)
    stretch.push_back(kinematics.qpos()[joint.first_position + i] - rest[joint.first_position + i]);
  if (!joint.is_scalar() && !passive.stiffness.IsZero()) {
    Quaternion back = UnitQuaternion(std::span(rest).subspan(joint.first_of_quaternion()));
    back[0] = -back[0];
    for (const Real& angle : AngleOf(back * kinematics.QuaternionOf(joint)))
      stretch.push_back(angle);
  }
  stretch.resize(joint.dofs());
  for (int i = 0; i < joint.dofs(); ++i) {
    const int dof = joint.first_dof + i;
    forces.on_dofs[dof] -= passive.stiffness * stretch[i];
    forces.on_dofs[dof] -= passive.damping * kinematics.qvel()[dof];
    forces.damping(dof, dof) += passive.damping;
  }
}

void AddTendonSprings(Forces& forces) {
  const Mechanism& mechanism = forces.kinematics.mechanism();
  std::optional<Kinematics> at_rest;
  for (int index = 0; index < std::ssize(mechanism.tendons); ++index) {
    const Tendon& tendon = mechanism.tendons[index];
    const Target target{Target::Kind::kTendon, index};
    const Coordinate now = forces.kinematics.CoordinateOf(target);
    if (!at_rest) at_rest.emplace(mechanism, RestPositions(mechanism), Reals(mechanism.dofs));
    const Real slack =
        tendon.rest ? tendon.rest->Clamped(now.length) : at_rest->CoordinateOf(target).length;
    const Real spring = tendon.passive.stiffness * (slack - now.length);
    forces.Add(now.jacobian, spring - tendon.passive.damping * now.velocity);
    forces.AddDamping(now.jacobian, tendon.passive.damping);
  }
}

// The drag of the box that has the body's mass and inertia, along and about each of its axes.
void AddDrag(Forces& forces, int index) {
  const Kinematics& kinematics = forces.kinematics;
  const Mechanism& mechanism = kinematics.mechanism();
  const Body& body = mechanism.bodies[index];
  const Frame frame = kinematics.inertial(index);
  const Real trace = body.inertia[0][0] + body.inertia[1][1] + body.inertia[2][2];
  Vec3 half, fourth;
  for (int i = 0; i < 3; ++i) {
    const Real square = 1.5 * Max(trace - 2 * body.inertia[i][i], kTiny) / Max(body.mass, kTiny);
    half[i] = Where(body.mass < kTiny, 0, Sqrt(square));
    fourth[i] = square * square;
  }
  const Real radius = (half[0] + half[1] + half[2]) / 3;
  const Real viscous = std::numbers::pi * mechanism.viscosity * radius;
  const auto drag = [&](const Reals& row, Real speed, Real linear, Real quadratic) {
    const Real growing = quadratic * Abs(speed);
    forces.Add(row, -(linear + growing) * speed);
    forces.AddDamping(row, linear + 2 * growing);
  };
  const Vec3 flow = kinematics.VelocityOf(frame) - mechanism.wind;
  for (int i = 0; i < 3; ++i) {
    const int j = (i + 1) % 3, k = (i + 2) % 3;
    const Vec3 axis = Column(frame.rotation, i);
    drag(kinematics.Row(frame, axis), Dot(axis, flow), 6 * viscous,
         2 * mechanism.density * half[j] * half[k]);
    drag(kinematics.Row(frame, {}, axis), Dot(axis, kinematics.MotionAfter(frame.dof).angular),
         8 * viscous * radius * radius,
         0.5 * mechanism.density * half[i] * (fourth[j] + fourth[k]));
  }
}

}  // namespace

void Forces::Add(const Reals& jacobian, Real force) {
  for (size_t i = 0; i < on_dofs.size(); ++i) on_dofs[i] += jacobian[i] * force;
}

void Forces::AddDamping(const Reals& jacobian, Real slope) {
  if (kinematics.mechanism().integrator != Integrator::kImplicitFast) return;
  for (int i = 0, last = -1; i < std::ssize(jacobian); ++i) {
    if (jacobian[i].IsZero()) continue;
    if (!kinematics.Carries(last, i)) return;
    last = i;
  }
  damping.AddOuter(jacobian, slope);
  kinematics.mechanism().check_size();
}

void AddPassiveForces(Forces& forces) {
  const Kinematics& kinematics = forces.kinematics;
  const Mechanism& mechanism = kinematics.mechanism();
  const Reals rest = RestPositions(mechanism);
  for (const Joint& joint : mechanism.joints) AddJointSprings(forces, joint, rest);
  AddTendonSprings(forces);
  for (int index = 0; index < std::ssize(mechanism.bodies); ++index) {
    const Body& body = mechanism.bodies[index];
    const Frame& frame = kinematics.body(index);
    if (frame.dof < 0) continue;
    const Vec3 load = body.force - mechanism.gravity * (body.mass * body.gravcomp);
    kinematics.Project(ForceAt(frame.position + frame.rotation * body.com, load, body.torque),
                       frame.dof, forces.on_dofs);
    if (mechanism.has_fluid() && !body.mass.IsZero()) AddDrag(forces, index);
    mechanism.check_size();
  }
}

}  // namespace trmpc::mechanics
