
#include <cmath>
#include <numbers>

#include "core/codegen/vector_math.h"

namespace trmpc::vector_math {
namespace {

using std::numbers::pi;

// x - count * unit * pi / 2, with pi / 2 in pieces. Without fused products the leading pieces are
// short, so that their multiples are exact for any argument that is not huge.
Vec SubtractQuarterTurns(Vec x, Vec count, double unit) {
  using Pieces = std::vector<double>;
  Lanes& lanes = *x.lanes;
  const Pieces pieces =
      lanes.target().fused_multiply_add
          ? lanes.ByPrecision(Pieces{0x1.921fb54442d18p+0, 0x1.1a62633145c07p-54},
                              Pieces{0x1.921fb6p+0, -0x1.777a5cp-25})
          : lanes.ByPrecision(Pieces{0x1.921fb544p+0, 0x1.0b4611a6p-34, 0x1.3198a2e037073p-69},
                              Pieces{0x1.92p+0, 0x1.fb4p-12, 0x1.4442d2p-24});
  for (const double piece : pieces) x = MulAdd(count, lanes.Real(-unit * piece), x);
  return x;
}

Vec IsHugeAngle(Vec x) { return Abs(x) > x.lanes->ByPrecision(1e6, 4e3); }

// For r within a quarter turn of 0.
Vec SinOfReduced(Vec r) {
  const Vec z = r * r;
  const Vec tail =
      Polynomial(z,
                 {2.731365867494017e-15, -7.643963965925357e-13, 1.6058977114074673e-10,
                  -2.505210761393476e-08, 2.7557319219139183e-06, -0.00019841269841254885,
                  0.008333333333333316, -0.16666666666666666},
                 {-2.40792370e-08, 2.75364224e-06, -0.000198410860, 0.00833333277, -0.166666667});
  // Rounding must not push it past 1, where acos and sqrt(1 - s^2) have no value.
  return AtLeast(AtMost(MulAdd(r * z, tail, r), r.lanes->Real(1)), r.lanes->Real(-1));
}

SinCos UnguardedSinAndCos(Vec x) {
  Lanes& lanes = *x.lanes;
  const Rounded quadrant = RoundScaled(x, 2 / pi);
  const Vec r = SubtractQuarterTurns(x, quadrant.whole, 1);
  const Vec z = r * r;
  const Vec sin_tail =
      Polynomial(z,
                 {1.5917988979397435e-10, -2.5051129896450185e-08, 2.7557316093198404e-06,
                  -0.00019841269836740532, 0.008333333333330936, -0.16666666666666666},
                 {-0.000195876391, 0.00833274710, -0.166666647});
  const Vec cos =
      Polynomial(z,
                 {-1.136789634714201e-11, 2.0875885001628906e-09, -2.7557315555381283e-07,
                  2.480158729366189e-05, -0.0013888888888880734, 0.04166666666666664, -0.5, 1},
                 {2.44634527e-05, -0.00138875866, 0.0416666506, -0.5, 1});
  const Vec sin = MulAdd(r * z, sin_tail, r);
  const Vec odd = lanes(lanes.ir().CreateIsNotNull((quadrant.bits & lanes.Integer(1)).value));
  return {FlipSign(Select(odd, cos, sin), quadrant.bits, 1),
          FlipSign(Select(odd, -sin, cos), quadrant.bits, 1)};
}

// asin(|x|) where |x| is at most 1/2; elsewhere acos(|x|) / 2.
struct ArcSine {
  Vec near_zero;
  Vec angle;
};

ArcSine ReducedAsin(Vec x) {
  const Vec a = Abs(x), near_zero = a <= 0.5;
  const Vec z = Select(near_zero, a * a, (1 - a) * 0.5);
  const Vec s = Select(near_zero, a, Sqrt(z));
  const Vec tail = Polynomial(
      z,
      {0.028169218060881414, -0.010749050339697808, 0.01603551434914882, 0.0078029494773533175,
       0.011875494382636922, 0.013929652902326633, 0.017355259955786323, 0.02237204763174451,
       0.03038194736709848, 0.044642857103423646, 0.07500000000020764, 0.1666666666666665},
      {0.0380850236, 0.0265545422, 0.0450013801, 0.0749885507, 0.166666724});
  return {near_zero, MulAdd(s * z, tail, s)};
}

}  // namespace

SinCos SinAndCos(Vec x) {
  const SinCos fast = UnguardedSinAndCos(x);
  const std::vector<Vec> both =
      Guarded(IsHugeAngle(x), {{Op::kSin, fast.sin}, {Op::kCos, fast.cos}}, x, x);
  return {both[0], both[1]};
}

Vec Sin(Vec x) {
  const Rounded half_turns = RoundScaled(x, 1 / pi);
  const Vec sin = SinOfReduced(SubtractQuarterTurns(x, half_turns.whole, 2));
  return Guarded(IsHugeAngle(x), Op::kSin, FlipSign(sin, half_turns.bits, 0), x, x);
}

Vec Cos(Vec x) {
  const Rounded half_turns = RoundScaled(x, 1 / pi, 0.5);
  const Vec sin = SinOfReduced(SubtractQuarterTurns(x, half_turns.whole - 0.5, 2));
  return Guarded(IsHugeAngle(x), Op::kCos, FlipSign(sin, half_turns.bits, 0), x, x);
}

Vec Tan(Vec x) {
  const SinCos both = UnguardedSinAndCos(x);
  return Guarded(IsHugeAngle(x), Op::kTan, both.sin / both.cos, x, x);
}

Vec Wrap(Vec x) {
  const Vec r = SubtractQuarterTurns(x, RoundScaled(x, 0.5 / pi).whole, 4);
  // The count of turns can be off by one when r lies at the seam.
  const Vec inside = Select(Abs(r) > pi, r - CopySign(x.lanes->Real(2 * pi), r), r);
  return Guarded(IsHugeAngle(x), Op::kWrap, Select(Abs(x) <= pi, x, inside), x, x);
}

Vec Asin(Vec x) {
  const auto [near_zero, angle] = ReducedAsin(x);
  return CopySign(Select(near_zero, angle, pi / 2 - 2 * angle), x);
}

Vec Acos(Vec x) {
  const auto [near_zero, angle] = ReducedAsin(x);
  return Select(near_zero, pi / 2 - CopySign(angle, x), Select(x < 0, pi - 2 * angle, 2 * angle));
}

Vec Atan2(Vec y, Vec x) {
  Lanes& lanes = *x.lanes;
  const Vec steep = Abs(y) > Abs(x);
  const Vec small = Select(steep, Abs(x), Abs(y)), large = Select(steep, Abs(y), Abs(x));
  // Past an eighth of a half turn, measure from the diagonal.
  const Vec diagonal = small > large * (std::numbers::sqrt2 - 1);
  const Vec below = Select(diagonal, small + large, Select(Equal(large, 0), lanes.Real(1), large));
  const Vec t = Select(diagonal, small - large, small) / below;
  const Vec z = t * t;
  const Vec tail = Polynomial(
      z,
      {-0.019162068915902577, 0.03921955253255129, -0.05085030492810941, 0.058580687568615106,
       -0.06664502215671447, 0.07692182535116648, -0.09090904549884611, 0.11111111014561013,
       -0.14285714284657894, 0.1999999999999548, -0.3333333333333333},
      {-0.0644983522, 0.107430997, -0.142638971, 0.199995388, -0.333333318});
  Vec angle = MulAdd(t * z, tail, t);
  angle = Select(diagonal, angle + pi / 4, angle);
  angle = Select(steep, pi / 2 - angle, angle);
  angle = CopySign(Select(lanes(lanes.ir().CreateIsNeg(Bits(x).value)), pi - angle, angle), y);
  if (llvm::isa<llvm::Constant>(x.value) && x.value == lanes.Real(1).value) return angle;
  return Guarded(small > lanes.ByPrecision(1e290, 1e30), Op::kAtan2, angle, y, x);
}

}  // namespace trmpc::vector_math
