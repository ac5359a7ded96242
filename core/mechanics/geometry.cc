#include "core/mechanics/geometry.h"

#include <cmath>

namespace trmpc::mechanics {
namespace {

Mat3 Snapped(Mat3 m) {
  for (Vec3& row : m) {
    for (Real& entry : row) {
      const std::optional<double> value = entry.constant();
      if (value && std::abs(*value - std::round(*value)) < kTiny) entry = std::round(*value);
    }
  }
  return m;
}

}  // namespace

Mat3 operator*(const Mat3& a, const Mat3& b) {
  const Mat3 columns = Transposed(b);
  return Snapped({columns * a[0], columns * a[1], columns * a[2]});
}

Vec3 Cross(const Vec3& a, const Vec3& b, const Vec3& plus) {
  Vec3 result;
  for (int i = 0; i < 3; ++i) {
    const int j = (i + 1) % 3, k = (i + 2) % 3;
    result[i] = plus[i] + a[j] * b[k];
    result[i] -= a[k] * b[j];
  }
  return result;
}

Vec3 Where(Real condition, const Vec3& a, const Vec3& b) {
  return {Where(condition, a[0], b[0]), Where(condition, a[1], b[1]), Where(condition, a[2], b[2])};
}

Vec3 Unit(const Vec3& a) { return a * (1 / Max(Norm(a), kTiny)); }

Mat3 Turned(const Mat3& symmetric, const Mat3& rotation) {
  const Mat3 half = {symmetric * rotation[0], symmetric * rotation[1], symmetric * rotation[2]};
  Mat3 result;
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j <= i; ++j) result[i][j] = result[j][i] = Dot(half[i], rotation[j]);
  }
  return result;
}

Mat3 RotationOf(const Quaternion& unit) {
  const Vec3 v = Vec3At(unit, 1), twice = v * 2;
  Mat3 m;
  for (int i = 0; i < 3; ++i) {
    const int j = (i + 1) % 3, k = (i + 2) % 3;
    m[i][i] = 1 - twice[j] * v[j];
    m[i][i] -= twice[k] * v[k];
    const Real even = twice[j] * v[k], odd = twice[i] * unit[0];
    m[j][k] = even - odd;
    m[k][j] = even + odd;
  }
  return Snapped(m);
}

Mat3 RotationAbout(const Vec3& unit_axis, Real angle) {
  const Real sin = Apply(Op::kSin, angle), cos = Apply(Op::kCos, angle);
  Mat3 m;
  for (int i = 0; i < 3; ++i) {
    const Vec3 along = unit_axis * unit_axis[i];
    m[i] = along + (Axis(i) - along) * cos;
    m[i] += Cross(Axis(i), unit_axis) * sin;
  }
  return m;
}

Quaternion UnitQuaternion(std::span<const Real> four) {
  const Real scale = 1 / Norm(four.first(4));
  return {four[0] * scale, four[1] * scale, four[2] * scale, four[3] * scale};
}

Quaternion operator*(const Quaternion& a, const Quaternion& b) {
  const Vec3 u = Vec3At(a, 1), v = Vec3At(b, 1), scaled = v * a[0];
  const Vec3 vector = Cross(u, v, scaled + u * b[0]);
  return {Dot(-u, v, a[0] * b[0]), vector[0], vector[1], vector[2]};
}

Quaternion TurnBy(const Vec3& angle) {
  const Real size = Max(Norm(angle), kTiny), half = size * 0.5;
  const Real sin = Apply(Op::kSin, half), cos = Apply(Op::kCos, half);
  const Vec3 vector = angle * (sin / size);
  return {cos, vector[0], vector[1], vector[2]};
}

Vec3 AngleOf(const Quaternion& unit) {
  const Vec3 vector = Vec3At(unit, 1);
  const Real sin = Max(Norm(vector), kTiny);
  const Real half = Apply(Op::kAtan2, sin, Abs(unit[0]));
  return vector * (half * Where(unit[0] < 0, -2, 2) / sin);
}

}  // namespace trmpc::mechanics
