#include "core/mechanics/kinematics.h"

#include <algorithm>
#include <utility>

namespace trmpc::mechanics {
namespace {

Reals Positions(const Mechanism& mechanism, Real Joint::* of_scalar) {
  Reals qpos;
  for (const Joint& joint : mechanism.joints) {
    const Pose pose = joint.kind == Joint::Kind::kFree ? mechanism.bodies[joint.body].pose : Pose();
    if (joint.kind == Joint::Kind::kFree)
      qpos.insert(qpos.end(), pose.position.begin(), pose.position.end());
    if (joint.is_scalar()) {
      qpos.push_back(joint.*of_scalar);
    } else {
      qpos.insert(qpos.end(), pose.turn.begin(), pose.turn.end());
    }
  }
  return qpos;
}

}  // namespace

Kinematics::Kinematics(const Mechanism& mechanism, Reals qpos, Reals qvel)
    : mechanism_(mechanism),
      qpos_(std::move(qpos)),
      qvel_(std::move(qvel)),
      frames_(1),
      motions_(1) {
  // Sines come first, side by side, where their long chains overlap.
  for (const Joint& joint : mechanism.joints) {
    if (joint.kind == Joint::Kind::kHinge)
      RotationAbout(Axis(2), qpos_[joint.first_position] - joint.ref);
  }
  auto joint = mechanism.joints.begin();
  for (int index = 0; index < std::ssize(mechanism.bodies); ++index) {
    Frame frame = body(mechanism.bodies[index].parent).At(mechanism.bodies[index].pose);
    // A tree's origin is its first body, after the slides that come before any turn.
    for (bool is_root = frame.dof < 0; joint != mechanism.joints.end() && joint->body == index;
         ++joint) {
      AddJoint(*joint, is_root, frame);
      is_root &= joint->kind == Joint::Kind::kSlide;
    }
    frames_.push_back(frame);
  }
  for (size_t i = 0; i < dofs_.size(); ++i)
    motions_.push_back(MotionAfter(dofs_[i].parent) + dofs_[i].axis * qvel_[i]);
}

void Kinematics::AddDof(const Spatial& axis, int carrier, Frame& frame) {
  dofs_.push_back({axis, frame.dof, carrier});
  frame.dof = static_cast<int>(dofs_.size()) - 1;
}

void Kinematics::AddJoint(const Joint& joint, bool is_root, Frame& frame) {
  if (is_root) frame.origin += std::exchange(frame.position, {});
  const Vec3 axis = frame.rotation * joint.axis;
  const Real amount = qpos_[joint.first_position] - joint.ref;
  if (joint.kind == Joint::Kind::kSlide) {
    (is_root ? frame.origin : frame.position) += axis * amount;
    return AddDof({.linear = axis}, frame.dof, frame);
  }
  if (joint.kind == Joint::Kind::kFree) {
    frame = {.origin = Vec3At(qpos_, joint.first_position)};
    for (int i = 0; i < 3; ++i) AddDof({.linear = Axis(i)}, frame.dof, frame);
  }
  const Vec3 anchor = frame.position + frame.rotation * joint.anchor;
  frame.rotation = frame.rotation * (joint.is_scalar() ? RotationAbout(joint.axis, amount)
                                                       : RotationOf(QuaternionOf(joint)));
  frame.position = anchor - frame.rotation * joint.anchor;
  const int carrier = frame.dof;
  for (int i = 0; i < (joint.is_scalar() ? 1 : 3); ++i) {
    const Vec3 about = joint.is_scalar() ? axis : Column(frame.rotation, i);
    AddDof({about, Cross(anchor, about)}, carrier, frame);
  }
}

Frame Kinematics::site(int index) const {
  return body(mechanism_.sites[index].body).At(mechanism_.sites[index].pose);
}

Frame Kinematics::geom(int index) const {
  return body(mechanism_.geoms[index].body).At(mechanism_.geoms[index].pose);
}

Frame Kinematics::inertial(int index) const {
  return body(index).At({mechanism_.bodies[index].com, mechanism_.bodies[index].inertia_turn});
}

Quaternion Kinematics::QuaternionOf(const Joint& joint) const {
  return UnitQuaternion(std::span(qpos_).subspan(joint.first_of_quaternion()));
}

Vec3 Kinematics::VelocityOf(const Frame& frame) const {
  const Spatial& motion = MotionAfter(frame.dof);
  return Cross(motion.angular, frame.position, motion.linear);
}

bool Kinematics::Carries(int ancestor, int dof) const {
  while (dof > ancestor) dof = dofs_[dof].parent;
  return dof == ancestor;
}

void Kinematics::Project(const Spatial& force, int dof, Reals& forces, int until) const {
  for (; dof > until; dof = dofs_[dof].parent) forces[dof] += Dot(dofs_[dof].axis, force);
}

Reals Kinematics::Row(const Frame& frame, const Vec3& force, const Vec3& torque) const {
  Reals row(dofs_.size());
  Project(ForceAt(frame.position, force, torque), frame.dof, row);
  return row;
}

Coordinate Kinematics::CoordinateOf(Target target) const {
  if (target.kind == Target::Kind::kTendon)
    return TendonCoordinate(mechanism_.tendons[target.index]);
  const Joint& joint = mechanism_.joints[target.index];
  Coordinate coordinate{qpos_[joint.first_position], Reals(dofs_.size()), qvel_[joint.first_dof]};
  coordinate.jacobian[joint.first_dof] = 1;
  return coordinate;
}

Coordinate Kinematics::TendonCoordinate(const Tendon& tendon) const {
  Coordinate coordinate{.jacobian = Reals(dofs_.size())};
  for (size_t i = 0; i < tendon.joints.size(); ++i) {
    const Joint& joint = mechanism_.joints[tendon.joints[i]];
    coordinate.length += tendon.weights[i] * qpos_[joint.first_position];
    coordinate.jacobian[joint.first_dof] += tendon.weights[i];
  }
  for (size_t i = 1; i < tendon.sites.size(); ++i) {
    const Frame from = site(tendon.sites[i - 1]), to = site(tendon.sites[i]);
    const Vec3 span = (to.origin - from.origin) + (to.position - from.position), along = Unit(span);
    coordinate.length += Norm(span);
    Project(ForceAt(to.position, along), to.dof, coordinate.jacobian);
    Project(ForceAt(from.position, -along), from.dof, coordinate.jacobian);
    mechanism_.check_size();
  }
  coordinate.velocity = Dot(coordinate.jacobian, qvel_);
  return coordinate;
}

Reals ReferencePositions(const Mechanism& mechanism) { return Positions(mechanism, &Joint::ref); }

Reals RestPositions(const Mechanism& mechanism) { return Positions(mechanism, &Joint::rest); }

Reals Moved(const Mechanism& mechanism, std::span<const Real> qpos, std::span<const Real> change) {
  Reals moved(qpos.begin(), qpos.end());
  for (const Joint& joint : mechanism.joints) {
    for (int i = 0; i < joint.dofs() - (joint.is_scalar() ? 0 : 3); ++i)
      moved[joint.first_position + i] += change[joint.first_dof + i];
    if (joint.is_scalar()) continue;
    const Quaternion from = UnitQuaternion(qpos.subspan(joint.first_of_quaternion()));
    std::ranges::copy(from * TurnBy(Vec3At(change, joint.first_of_spin())),
                      moved.begin() + joint.first_of_quaternion());
  }
  return moved;
}

}  // namespace trmpc::mechanics
