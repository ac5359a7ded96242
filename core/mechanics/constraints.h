#pragma once

#include <vector>

#include "core/mechanics/reference_pose.h"

// Soft constraints, as in MuJoCo: each row pulls its acceleration J a towards a target with the
// force -weight * (J a - target), as far as its kind allows.
namespace trmpc::mechanics {

struct Row {
  Reals jacobian;
  Real target;

  Real Residual(std::span<const Real> acceleration) const {
    return Dot(jacobian, acceleration, -target);
  }
};

struct JointConstraint {
  enum class Kind {
    kCoupling,  // Any force
    kLimit,     // Only a force with the sign of `bound`
    kFriction,  // A force of at most `bound` either way
  };
  Kind kind = Kind::kCoupling;
  Row row;
  Real weight;
  Real bound;
  Real applies = 1;  // If not, the weight is 0.
};

// Each edge of the friction pyramid is the normal row, plus or minus a friction row, and only
// pushes.
struct Contact {
  int pair = 0;
  Real applies;
  Real weight;  // Of each edge; 0 unless it applies
  Row normal;
  std::vector<Row> frictions;
  // Edges that are the normal itself: without friction, or along a way that nothing can move.
  int normal_edges = 0;
  std::vector<Vec3> pushes;  // On the second geom, for a unit force of `normal` and of `frictions`
};

struct Constraints {
  Constraints(const Kinematics& kinematics, const ReferencePose& reference);

  std::vector<JointConstraint> on_joints;
  std::vector<Contact> contacts;
};

}  // namespace trmpc::mechanics
