// Spheres and capsules against boxes, worked out in the box's own frame.
#include "core/mechanics/collision.h"

namespace trmpc::mechanics {
namespace {

Vec3 NearestInBox(const Vec3& point, const Vec3& size) {
  return {Clamp(point[0], -size[0], size[0]), Clamp(point[1], -size[1], size[1]),
          Clamp(point[2], -size[2], size[2])};
}

Touch LocalSphereOnBox(const Vec3& centre, Real radius, const Solid& box) {
  const Vec3 towards = NearestInBox(centre, box.size) - centre;
  // From inside, the way out is through the nearest face.
  Real depth = INFINITY;
  Vec3 inwards;
  for (int i = 0; i < 3; ++i) {
    const Real to_face = box.size[i] - Abs(centre[i]);
    inwards = Where(i == 0 ? 1 : to_face < depth, Axis(i) * SideOf(-centre[i]), inwards);
    depth = Min(depth, to_face);
  }
  const Real apart = Norm(towards), is_inside = apart <= kTiny;
  const Vec3 normal = Where(is_inside, inwards, Unit(towards));
  const Real distance = Where(is_inside, -depth, apart) - radius;
  return {distance, box.centre + box.rotation * (centre + normal * (radius + distance * 0.5)),
          box.rotation * normal};
}

// The line from `middle` - `half` at place -1 to `middle` + `half` at place 1.
struct Segment {
  Vec3 middle;
  Vec3 half;
  Vec3 per_half;  // Its inverse, which is huge where it has none

  Vec3 At(Real place) const { return middle + half * place; }
};

// The squared distance to the box is convex along the segment, and its slope is linear between the
// places where the segment crosses a face's plane. So two of those places bracket its least.
Real NearestPlace(const Segment& segment, const Vec3& size) {
  const auto slope = [&](Real place) {
    const Vec3 point = segment.At(place);
    return Dot(point - NearestInBox(point, size), segment.half);
  };
  Real low = -1, high = 1, low_slope = slope(low), high_slope = slope(high);
  Real enter = -1, leave = 1;
  for (int i = 0; i < 3; ++i) {
    if (segment.half[i].IsZero()) continue;
    const Real centred = -segment.middle[i] * segment.per_half[i];
    const Real width = size[i] * Abs(segment.per_half[i]);
    enter = Max(enter, centred - width);
    leave = Min(leave, centred + width);
    for (const Real& crossing : {centred - width, centred + width}) {
      const Real place = Clamp(crossing, low, high), here = slope(place), falls = here < 0;
      low = Where(falls, place, low);
      low_slope = Where(falls, here, low_slope);
      high = Where(falls, high, place);
      high_slope = Where(falls, high_slope, here);
    }
  }
  const Real share = Clamp(low_slope / Min(low_slope - high_slope, -1e-30), 0, 1);
  // A segment that runs through the box is held at the middle of its way.
  Real pierces = enter < leave;
  for (int i = 0; i < 3; ++i) {
    if (segment.half[i].IsZero()) pierces = pierces & (Abs(segment.middle[i]) < size[i]);
  }
  return Where(pierces, (enter + leave) * 0.5, low + share * (high - low));
}

// What says which face, edge or corner the capsule lies by: its nearest `point`. Beside an edge,
// MuJoCo looks along the capsule's whole line, and takes the corner if that passes beyond one.
Vec3 Landmark(const Segment& segment, const Vec3& point, const Vec3& size) {
  const Vec3 away = point - NearestInBox(point, size);
  Vec3 beyond, across;
  for (int i = 0; i < 3; ++i) {
    beyond[i] = size[i] < Abs(point[i]);
    across[i] = beyond[i] * segment.half[i];
  }
  const Real by_edge = 1.5 < beyond[0] + beyond[1] + beyond[2];
  const Vec3 passing =
      point - segment.half * (Dot(away, across) / Max(Dot(across, across), kTiny * kTiny));
  Vec3 landmark;
  for (int i = 0; i < 3; ++i) {
    landmark[i] = Where(by_edge & !beyond[i] & (size[i] < Abs(passing[i])), passing[i], point[i]);
  }
  return landmark;
}

}  // namespace

Touch SphereOnBox(const Vec3& centre, Real radius, const Solid& box) {
  return LocalSphereOnBox(Transposed(box.rotation) * (centre - box.centre), radius, box);
}

// The second touch is as far from the first as the capsule runs along the box.
std::vector<Touch> CapsuleOnBox(const Solid& capsule, const Solid& box) {
  const Mat3 into_box = Transposed(box.rotation);
  Segment segment{into_box * (capsule.centre - box.centre),
                  into_box * capsule.axis() * capsule.size[1]};
  for (int i = 0; i < 3; ++i)
    segment.per_half[i] = SideOf(segment.half[i]) / Max(Abs(segment.half[i]), kTiny);
  const Real first = NearestPlace(segment, box.size);
  const Vec3 point = segment.At(first), beside = Landmark(segment, point, box.size),
             nearest = NearestInBox(beside, box.size);

  // On each axis: 1 if the point is beyond the box and leaves it further along the segment, -1 if
  // it is beyond and comes closer.
  Vec3 leaves;
  Real beyond_count, leaves_sum, pull;
  for (int i = 0; i < 3; ++i) {
    const Real beyond = box.size[i] < Abs(beside[i]);
    leaves[i] = Where(beyond, SideOf(beside[i]) * SideOf(segment.half[i]), 0);
    beyond_count += Abs(leaves[i]);
    leaves_sum += leaves[i];
    pull -= leaves[i] * (segment.half[i] * segment.half[i]);
  }
  const Real over_face = beyond_count < 1.5;
  const Real direction = SideOf(Where(over_face, 0.999 - first, pull));
  Real room = 1 - direction * first;
  for (int i = 0; i < 3; ++i) {
    const Real to_far_side =
        box.size[i] * Abs(segment.per_half[i]) - direction * nearest[i] * segment.per_half[i];
    const Real is_normal = Where(over_face, Abs(leaves[i]), leaves[i] * direction);
    room = Where(0 < is_normal, room, Min(room, to_far_side));
  }

  std::vector<Touch> touches = {
      LocalSphereOnBox(point, capsule.size[0], box),
      LocalSphereOnBox(segment.At(first + direction * room), capsule.size[0], box)};
  // A capsule that points at an edge or a corner has no second touch.
  touches[1].exists = (0 < beyond_count) & (over_face | (Abs(leaves_sum) < beyond_count));
  return touches;
}

}  // namespace trmpc::mechanics
