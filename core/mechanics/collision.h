#pragma once

#include <optional>
#include <vector>

#include "core/mechanics/kinematics.h"

namespace trmpc::mechanics {

// A place where two geoms may touch. The first of a pair's is where they are nearest, or as near.
struct Touch {
  Real distance;
  Vec3 point;                   // Halfway between the surfaces, from the origin of Collision
  Vec3 normal;                  // From the first geom to the second
  std::optional<Vec3> tangent;  // What the friction pyramid lines up with, if anything
  Real exists = 1;
};

struct Collision {
  Vec3 origin;
  Real is_near = 1;  // If not, no touch is within `margin`.
  std::vector<Touch> touches;
};

// The first geom's kind is not above the second's.
bool CanCollide(GeomKind first, GeomKind second);
Collision Collide(const Kinematics& kinematics, int first, int second, Real margin);

// A geom in place, from the origin of a Collision.
struct Solid {
  Vec3 centre;
  Mat3 rotation;
  Vec3 size;

  Vec3 axis() const { return Column(rotation, 2); }
};

Touch SphereOnBox(const Vec3& centre, Real radius, const Solid& box);
std::vector<Touch> CapsuleOnBox(const Solid& capsule, const Solid& box);

}  // namespace trmpc::mechanics
