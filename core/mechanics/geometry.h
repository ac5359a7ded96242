#pragma once

#include <array>

#include "core/mechanics/real.h"

namespace trmpc::mechanics {

using Vec3 = std::array<Real, 3>;
using Mat3 = std::array<Vec3, 3>;        // Rows
using Quaternion = std::array<Real, 4>;  // w, x, y, z

// A length below this has no direction.
inline constexpr double kTiny = 1e-15;

inline Vec3 operator+(const Vec3& a, const Vec3& b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}
inline Vec3 operator-(const Vec3& a) { return {-a[0], -a[1], -a[2]}; }
inline Vec3 operator-(const Vec3& a, const Vec3& b) { return a + -b; }
inline Vec3 operator*(const Vec3& a, Real b) { return {a[0] * b, a[1] * b, a[2] * b}; }
inline Vec3& operator+=(Vec3& a, const Vec3& b) { return a = a + b; }
inline Vec3 operator*(const Mat3& m, const Vec3& v) {
  return {Dot(m[0], v), Dot(m[1], v), Dot(m[2], v)};
}
inline Mat3 operator+(const Mat3& a, const Mat3& b) {
  return {a[0] + b[0], a[1] + b[1], a[2] + b[2]};
}
Mat3 operator*(const Mat3& a, const Mat3& b);

inline Vec3 Axis(int i) { return {i == 0, i == 1, i == 2}; }
inline Mat3 Diagonal(const Vec3& d) { return {Axis(0) * d[0], Axis(1) * d[1], Axis(2) * d[2]}; }
inline Mat3 Identity() { return Diagonal({1, 1, 1}); }
inline Vec3 Column(const Mat3& m, int i) { return {m[0][i], m[1][i], m[2][i]}; }
inline Mat3 Transposed(const Mat3& m) { return {Column(m, 0), Column(m, 1), Column(m, 2)}; }
inline Vec3 Vec3At(std::span<const Real> values, int first) {
  return {values[first], values[first + 1], values[first + 2]};
}
inline Real Norm(std::span<const Real> a) { return Sqrt(Dot(a, a)); }

Vec3 Cross(const Vec3& a, const Vec3& b, const Vec3& plus = {});
Vec3 Where(Real condition, const Vec3& a, const Vec3& b);
// 0 stays 0.
Vec3 Unit(const Vec3& a);
// rotation * symmetric * rotation^T
Mat3 Turned(const Mat3& symmetric, const Mat3& rotation);

// Constant entries within rounding of 0 or 1 become exactly that, so that they fold.
Mat3 RotationOf(const Quaternion& unit);
Mat3 RotationAbout(const Vec3& unit_axis, Real angle);
Quaternion UnitQuaternion(std::span<const Real> four);
Quaternion operator*(const Quaternion& a, const Quaternion& b);
// Between a turn and its axis times its angle, which is at most pi on the way back.
Quaternion TurnBy(const Vec3& angle);
Vec3 AngleOf(const Quaternion& unit);

// A motion or a force in the world's axes, about some origin.
struct Spatial {
  Vec3 angular;
  Vec3 linear;
};

inline Spatial operator+(const Spatial& a, const Spatial& b) {
  return {a.angular + b.angular, a.linear + b.linear};
}
inline Spatial operator*(const Spatial& a, Real b) { return {a.angular * b, a.linear * b}; }
inline Real Dot(const Spatial& a, const Spatial& b) {
  return Dot(a.angular, b.angular, Dot(a.linear, b.linear));
}
inline Spatial ForceAt(const Vec3& point, const Vec3& force, const Vec3& torque = {}) {
  return {Cross(point, force, torque), force};
}

}  // namespace trmpc::mechanics
