#include "core/mechanics/collision.h"

#include <algorithm>
#include <numbers>

#include "core/graph/spatial.h"

namespace trmpc::mechanics {
namespace {

using Touches = std::vector<Touch>;

constexpr double kFarthestGround = 1e9;  // Even a contact that does not apply must be finite.

bool IsRound(GeomKind kind) { return kind == GeomKind::kSphere || kind == GeomKind::kCapsule; }

// The centres of a sphere, or of a capsule's two ends.
std::vector<Vec3> EndsOf(GeomKind kind, const Solid& solid) {
  if (kind == GeomKind::kSphere) return {solid.centre};
  const Vec3 half = solid.axis() * solid.size[1];
  return {solid.centre + half, solid.centre - half};
}

Touch SphereOnPlane(const Vec3& on_plane, const Vec3& normal, const Vec3& centre, Real radius) {
  const Real distance = Dot(normal, centre - on_plane) - radius;
  return {distance, centre - normal * (radius + distance * 0.5), normal};
}

// Of each two opposite corners, the lower.
Touches BoxOnPlane(const Solid& plane, const Solid& box) {
  Touches touches;
  for (int i = 0; i < 4; ++i) {
    const Vec3 corner = box.rotation * Vec3{box.size[0] * (i & 1 ? 1 : -1),
                                            box.size[1] * (i & 2 ? 1 : -1), box.size[2]};
    const Vec3 lower = box.centre + corner * SideOf(-Dot(plane.axis(), corner));
    touches.push_back(SphereOnPlane(plane.centre, plane.axis(), lower, 0));
  }
  return touches;
}

// The lowest point of each rim, and two more that make a triangle on the lower one.
Touches CylinderOnPlane(const Solid& plane, const Solid& cylinder) {
  const Vec3 normal = plane.axis();
  const Vec3 down = cylinder.axis() * SideOf(-Dot(normal, cylinder.axis()));
  const Vec3 across = Cross(Cross(normal, down), down);
  const Real tilt = Norm(across), radius = cylinder.size[0];
  const Vec3 rim =
      Where(tilt < kTiny, Column(cylinder.rotation, 0), across * (1 / Max(tilt, kTiny))) * radius;
  const Vec3 half = down * cylinder.size[1], side = Cross(rim, down) * (std::numbers::sqrt3 / 2);
  const Vec3 back = half - rim * 0.5;
  Touches touches;
  for (const Vec3& offset : {rim + half, rim - half, back + side, back - side})
    touches.push_back(SphereOnPlane(plane.centre, normal, cylinder.centre + offset, 0));
  return touches;
}

Touches OnPlane(const Solid& plane, GeomKind kind, const Solid& solid) {
  if (kind == GeomKind::kBox) return BoxOnPlane(plane, solid);
  if (kind == GeomKind::kCylinder) return CylinderOnPlane(plane, solid);
  Touches touches;
  for (const Vec3& end : EndsOf(kind, solid)) {
    touches.push_back(SphereOnPlane(plane.centre, plane.axis(), end, solid.size[0]));
    if (kind == GeomKind::kCapsule) touches.back().tangent = solid.axis();
  }
  return touches;
}

// Each sphere meets the plane that the surface follows below its centre.
Touches OnTerrain(Graph& graph, const Geom& terrain, const Solid& ground, GeomKind kind,
                  const Solid& solid) {
  const auto expr = [&](Real real) { return Expr{&graph, real.In(graph)}; };
  Touches touches;
  for (const Vec3& end : EndsOf(kind, solid)) {
    const Vec3 local = Transposed(ground.rotation) * (end - ground.centre);
    const Expr x = expr(local[0]), y = expr(local[1]);
    const Relief relief = SampleRelief(
        terrain.map, x, y, terrain.height_outside ? expr(*terrain.height_outside) : Expr());
    const Vec3 normal = Unit({-Real(relief.slope_x), -Real(relief.slope_y), 1});
    const Real height = Clamp(Real(relief.height), -kFarthestGround, kFarthestGround);
    const Vec3 below = end - ground.axis() * (local[2] - height);
    touches.push_back(SphereOnPlane(below, ground.rotation * normal, end, solid.size[0]));
  }
  return touches;
}

Touch SphereOnSphere(const Vec3& first, Real first_radius, const Vec3& second, Real second_radius) {
  const Vec3 between = second - first;
  const Real distance = Norm(between) - (first_radius + second_radius);
  const Vec3 normal = Unit(between);
  return {distance, first + normal * (first_radius + distance * 0.5), normal};
}

// A sphere is a capsule of no length. Capsules that stay parallel touch at both ends of their
// overlap.
Touches RoundOnRound(const Solid& a, Real half_a, const Solid& b, Real half_b) {
  const Vec3 between = b.centre - a.centre;
  const Real cos = Dot(a.axis(), b.axis()), along_a = Dot(a.axis(), between),
             along_b = -Dot(b.axis(), between);
  const auto within = [](Real place, Real half) {
    return half.IsZero() ? 0 : Clamp(place, -half, half);
  };
  const auto touch_near = [&](Real on_a) {
    const Real on_b = within(along_b + cos * within(on_a, half_a), half_b);
    on_a = within(along_a + cos * on_b, half_a);
    const Vec3 first = a.centre + a.axis() * on_a;
    return SphereOnSphere(first, a.size[0], b.centre + b.axis() * on_b, b.size[0]);
  };
  const Real sin2 = 1 - cos * cos;
  if (half_a.IsZero() || std::abs(sin2.constant().value_or(1)) > kTiny)
    return {touch_near((along_a + cos * along_b) / Max(sin2, 1e-12))};
  Touches ends = {touch_near(half_a), touch_near(-half_a)};
  ends[1].exists = Abs(along_a) < half_a + half_b;
  return ends;
}

Touch SphereOnCylinder(const Vec3& centre, Real radius, const Solid& cylinder) {
  const Vec3 offset = centre - cylinder.centre, axis = cylinder.axis();
  const Real along = Dot(axis, offset);
  const Vec3 across = offset - axis * along;
  const Real past_side = Norm(across) - cylinder.size[0], past_cap = Abs(along) - cylinder.size[1];
  const Vec3 sideways = Unit(across), endways = axis * SideOf(along);
  const Vec3 outside = sideways * Max(past_side, 0) + endways * Max(past_cap, 0);
  const Real depth = Max(past_side, past_cap), is_inside = depth <= 0;
  const Vec3 normal =
      -Where(is_inside, Where(past_side < past_cap, endways, sideways), Unit(outside));
  const Real distance = Where(is_inside, depth, Norm(outside)) - radius;
  return {distance, centre + normal * (radius + distance * 0.5), normal};
}

Real BoundingRadius(const Geom& geom) {
  if (geom.kind == GeomKind::kBox || geom.kind == GeomKind::kCylinder) return Norm(geom.size);
  return geom.size[0] + geom.size[1];
}

}  // namespace

bool CanCollide(GeomKind first, GeomKind second) {
  if (first == GeomKind::kPlane) return second > GeomKind::kTerrain;
  if (first == GeomKind::kTerrain) return IsRound(second);
  return first == GeomKind::kSphere ||
         (first == GeomKind::kCapsule && second != GeomKind::kCylinder);
}

Collision Collide(const Kinematics& kinematics, int first, int second, Real margin) {
  const Mechanism& mechanism = kinematics.mechanism();
  const Geom &one = mechanism.geoms[first], &two = mechanism.geoms[second];
  const Frame frame_one = kinematics.geom(first), frame_two = kinematics.geom(second);
  Collision collision{.origin = (frame_two.dof >= 0 ? frame_two : frame_one).origin};
  const Solid a{frame_one.position + (frame_one.origin - collision.origin), frame_one.rotation,
                one.size};
  const Solid b{frame_two.position + (frame_two.origin - collision.origin), frame_two.rotation,
                two.size};
  if (one.kind == GeomKind::kPlane || one.kind == GeomKind::kTerrain) {
    collision.touches = one.kind == GeomKind::kPlane
                            ? OnPlane(a, two.kind, b)
                            : OnTerrain(*mechanism.graph, one, a, two.kind, b);
    return collision;
  }

  const Vec3 between = b.centre - a.centre;
  const Real reach = BoundingRadius(one) + BoundingRadius(two) + margin;
  collision.is_near = Dot(between, between) < reach * reach;
  if (IsRound(two.kind)) {
    collision.touches = RoundOnRound(a, one.size[1], b, two.size[1]);
  } else if (two.kind == GeomKind::kCylinder) {
    collision.touches = {SphereOnCylinder(a.centre, one.size[0], b)};
  } else {
    collision.touches = one.kind == GeomKind::kSphere
                            ? Touches{SphereOnBox(a.centre, one.size[0], b)}
                            : CapsuleOnBox(a, b);
  }
  return collision;
}

}  // namespace trmpc::mechanics
