#pragma once

#include <vector>

#include "core/mechanics/kinematics.h"
#include "core/mechanics/symmetric_matrix.h"

namespace trmpc::mechanics {

// A rigid body's inertia about an origin.
struct Inertia {
  Inertia() = default;
  Inertia(Real mass, const Vec3& centre, const Mat3& about_centre);

  Inertia& operator+=(const Inertia& other);
  Spatial operator*(const Spatial& motion) const;

  Real mass;
  Vec3 moment;  // The mass times its centre
  Mat3 rotational;
};

// Of a solid geom of mass 1, about its centre and in its own axes.
Vec3 UnitInertiaOf(GeomKind kind, const Vec3& size);
Real VolumeOf(GeomKind kind, const Vec3& size);

// For each dof, the bodies that it is the last to move.
std::vector<Inertia> InertiasByDof(const Kinematics& kinematics);

// By the composite rigid body algorithm, with armature.
SymmetricMatrix MassMatrix(const Kinematics& kinematics, std::vector<Inertia> inertias);

// Gravity's, centrifugal and Coriolis forces on each dof, by the recursive Newton-Euler algorithm.
Reals InertialForces(const Kinematics& kinematics, const std::vector<Inertia>& inertias);

}  // namespace trmpc::mechanics
