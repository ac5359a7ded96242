#include "core/mechanics/inertia.h"

#include <numbers>

namespace trmpc::mechanics {

Inertia::Inertia(Real mass, const Vec3& centre, const Mat3& about_centre)
    : mass(mass), moment(centre * mass) {
  for (int i = 0; i < 3; ++i) {
    const int j = (i + 1) % 3, k = (i + 2) % 3;
    rotational[i][i] = about_centre[i][i] + moment[j] * centre[j];
    rotational[i][i] += moment[k] * centre[k];
    rotational[j][k] = rotational[k][j] = about_centre[j][k] - moment[j] * centre[k];
  }
}

Inertia& Inertia::operator+=(const Inertia& other) {
  mass += other.mass;
  moment += other.moment;
  rotational = rotational + other.rotational;
  return *this;
}

Spatial Inertia::operator*(const Spatial& motion) const {
  return {Cross(moment, motion.linear, rotational * motion.angular),
          Cross(motion.angular, moment, motion.linear * mass)};
}

Vec3 UnitInertiaOf(GeomKind kind, const Vec3& size) {
  const Vec3 squares = {size[0] * size[0], size[1] * size[1], size[2] * size[2]};
  const Real radius2 = squares[0], half2 = squares[1];
  const Real across = radius2 / 4 + half2 / 3;
  const Vec3 cylinder = {across, across, radius2 / 2}, sphere = Vec3{1, 1, 1} * (0.4 * radius2);
  switch (kind) {
    case GeomKind::kSphere:
      return sphere;
    case GeomKind::kCylinder:
      return cylinder;
    case GeomKind::kCapsule: {
      const Real caps = VolumeOf(GeomKind::kSphere, size) / VolumeOf(kind, size);
      const Real shift = half2 + 0.75 * size[0] * size[1];
      return cylinder * (1 - caps) + (sphere + Vec3{shift, shift, 0}) * caps;
    }
    default:
      return Vec3{squares[1] + squares[2], squares[0] + squares[2], squares[0] + squares[1]} *
             (1.0 / 3);
  }
}

Real VolumeOf(GeomKind kind, const Vec3& size) {
  const Real disc = std::numbers::pi * size[0] * size[0];
  switch (kind) {
    case GeomKind::kSphere:
      return disc * size[0] * (4.0 / 3);
    case GeomKind::kCylinder:
      return disc * size[1] * 2;
    case GeomKind::kCapsule:
      return disc * (size[1] * 2 + size[0] * (4.0 / 3));
    case GeomKind::kBox:
      return size[0] * size[1] * size[2] * 8;
    default:
      return 0;
  }
}

std::vector<Inertia> InertiasByDof(const Kinematics& kinematics) {
  const Mechanism& mechanism = kinematics.mechanism();
  std::vector<Inertia> inertias(mechanism.dofs);
  for (int index = 0; index < std::ssize(mechanism.bodies); ++index) {
    const Body& body = mechanism.bodies[index];
    const Frame& frame = kinematics.body(index);
    if (frame.dof < 0) continue;
    const Mat3 in_body = Turned(body.inertia, RotationOf(body.inertia_turn));
    const Vec3 centre = frame.position + frame.rotation * body.com;
    inertias[frame.dof] += Inertia(body.mass, centre, Turned(in_body, frame.rotation));
  }
  return inertias;
}

SymmetricMatrix MassMatrix(const Kinematics& kinematics, std::vector<Inertia> inertias) {
  const Mechanism& mechanism = kinematics.mechanism();
  const std::vector<Dof>& dofs = kinematics.dofs();
  SymmetricMatrix mass(mechanism.dofs);
  for (int i = mechanism.dofs; i-- > 0;) {
    const Spatial momentum = inertias[i] * dofs[i].axis;
    for (int j = i; j >= 0; j = dofs[j].parent) mass(i, j) = Dot(dofs[j].axis, momentum);
    if (dofs[i].parent >= 0) inertias[dofs[i].parent] += inertias[i];
  }
  for (const Joint& joint : mechanism.joints) {
    for (int i = joint.first_dof; i < joint.first_dof + joint.dofs(); ++i)
      mass(i, i) += joint.passive.armature;
  }
  mechanism.check_size();
  return mass;
}

Reals InertialForces(const Kinematics& kinematics, const std::vector<Inertia>& inertias) {
  const std::vector<Dof>& dofs = kinematics.dofs();
  std::vector<Spatial> accelerations = {{.linear = -kinematics.mechanism().gravity}}, forces;
  for (int i = 0; i < std::ssize(dofs); ++i) {
    const Spatial &carrier = kinematics.MotionAfter(dofs[i].carrier),
                  &motion = kinematics.MotionAfter(i);
    const Spatial own = dofs[i].axis * kinematics.qvel()[i];
    Spatial a = accelerations[dofs[i].parent + 1];
    a = {Cross(carrier.angular, own.angular, a.angular),
         Cross(carrier.linear, own.angular, Cross(carrier.angular, own.linear, a.linear))};
    accelerations.push_back(a);
    const Spatial momentum = inertias[i] * motion, force = inertias[i] * a;
    forces.push_back({Cross(motion.linear, momentum.linear,
                            Cross(motion.angular, momentum.angular, force.angular)),
                      Cross(motion.angular, momentum.linear, force.linear)});
  }
  Reals on_dofs(dofs.size());
  for (size_t i = dofs.size(); i-- > 0;) {
    on_dofs[i] = -Dot(dofs[i].axis, forces[i]);
    if (dofs[i].parent >= 0) forces[dofs[i].parent] = forces[dofs[i].parent] + forces[i];
  }
  return on_dofs;
}

}  // namespace trmpc::mechanics
