#pragma once

#include <vector>

#include "core/mechanics/mechanism.h"

namespace trmpc::mechanics {

// Where something is. Each tree of bodies counts positions, motions and forces from an origin of
// its own, which keeps them small wherever the robot goes.
struct Frame {
  Vec3 origin;
  Vec3 position;
  Mat3 rotation = Identity();
  int dof = -1;  // The last that moves it

  Vec3 InWorld() const { return origin + position; }
  Frame At(const Pose& pose) const {
    return {origin, position + rotation * pose.position, rotation * RotationOf(pose.turn), dof};
  }
};

struct Dof {
  Spatial axis;
  int parent = -1;
  int carrier = -1;  // The dof whose motion carries its axis along
};

// A number that the positions decide, such as a joint's angle or a tendon's length.
struct Coordinate {
  Real length;
  Reals jacobian;  // One entry a dof
  Real velocity;
};

// The position and velocity stages of a step.
class Kinematics {
 public:
  Kinematics(const Mechanism& mechanism, Reals qpos, Reals qvel);

  const Mechanism& mechanism() const { return mechanism_; }
  const Reals& qpos() const { return qpos_; }
  const Reals& qvel() const { return qvel_; }
  const std::vector<Dof>& dofs() const { return dofs_; }
  const Frame& body(int index) const { return frames_[index + 1]; }
  Frame site(int index) const;
  Frame geom(int index) const;
  // Centred on a body's mass, in the axes of its inertia.
  Frame inertial(int index) const;
  Quaternion QuaternionOf(const Joint& joint) const;

  const Spatial& MotionAfter(int dof) const { return motions_[dof + 1]; }
  Vec3 VelocityOf(const Frame& frame) const;
  // Whether `ancestor` moves all that `dof` moves.
  bool Carries(int ancestor, int dof) const;

  // Adds to `forces` what `force` does to each dof from `dof` up, and stops before `until`.
  void Project(const Spatial& force, int dof, Reals& forces, int until = -1) const;
  // The same for a force and a torque at a frame, which is also the Jacobian along them.
  Reals Row(const Frame& frame, const Vec3& force, const Vec3& torque = {}) const;

  // Of a hinge, a slide or a tendon.
  Coordinate CoordinateOf(Target target) const;

 private:
  void AddJoint(const Joint& joint, bool is_root, Frame& frame);
  void AddDof(const Spatial& axis, int carrier, Frame& frame);
  Coordinate TendonCoordinate(const Tendon& tendon) const;

  const Mechanism& mechanism_;
  Reals qpos_, qvel_;
  std::vector<Frame> frames_;  // The world's comes first.
  std::vector<Dof> dofs_;
  std::vector<Spatial> motions_;  // Likewise
};

// The positions at which each body has its own pose, and those at which joints' springs rest.
Reals ReferencePositions(const Mechanism& mechanism);
Reals RestPositions(const Mechanism& mechanism);

// `qpos` moved by `change`, which has an entry a dof.
Reals Moved(const Mechanism& mechanism, std::span<const Real> qpos, std::span<const Real> change);

}  // namespace trmpc::mechanics
