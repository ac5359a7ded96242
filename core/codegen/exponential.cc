#include <cmath>
#include <limits>
#include <numbers>

#include "core/codegen/vector_math.h"

namespace trmpc::vector_math {
namespace {

// log 2 in two pieces; multiples of the first are exact.
double LogTwoHigh(const Lanes& lanes) { return lanes.ByPrecision(0x1.62e42fefa4p-1, 0x1.62e4p-1); }
double LogTwoLow(const Lanes& lanes) {
  return lanes.ByPrecision(-0x1.8432a1b0e2634p-43, 0x1.7f7d1cp-20);
}

Vec AddBits(Vec a, Vec b) { return {a.lanes, a.lanes->ir().CreateAdd(a.value, b.value)}; }
Vec SubtractBits(Vec a, Vec b) { return {a.lanes, a.lanes->ir().CreateSub(a.value, b.value)}; }

// 2^k for an integer k in the low bits, within the normal exponents.
Vec PowerOfTwo(Vec bits) {
  return FromBits(AddBits(bits << bits.lanes->mantissa_bits(), Bits(bits.lanes->Real(1))));
}

// exp(x) = 2^k (1 + rest)
struct Exponential {
  Rounded k;
  Vec rest;
};

Exponential ReducedExp(Vec x) {
  Lanes& lanes = *x.lanes;
  const Rounded k = RoundScaled(x, std::numbers::log2e);
  const Vec r = MulAdd(k.whole, lanes.Real(-LogTwoLow(lanes)),
                       MulAdd(k.whole, lanes.Real(-LogTwoHigh(lanes)), x));
  const Vec tail = Polynomial(
      r,
      {2.09147553258932e-09, 2.5105312729622103e-08, 2.755727347871858e-07, 2.755725517000089e-06,
       2.480158732567746e-05, 0.0001984126987500228, 0.0013888888888883711, 0.008333333333326084,
       0.04166666666666667, 0.1666666666666667, 0.5},
      {0.00139262508, 0.00836323288, 0.0416665542, 0.166665767, 0.5});
  return {k, MulAdd(r * r, tail, r)};
}

// exp(x) - 1, for x short of where exp(x) overflows or fades.
Vec ExpMinusOne(Vec x) {
  const Exponential e = ReducedExp(x);
  const Vec scale = PowerOfTwo(e.k.bits);
  return MulAdd(scale, e.rest, scale - 1);
}

Vec NearsOverflow(Vec x) { return Abs(x) > x.lanes->ByPrecision(700, 87); }

Vec IsSubnormal(Vec x) {
  const double least = x.lanes->ByPrecision<double>(std::numeric_limits<double>::min(),
                                                    std::numeric_limits<float>::min());
  return (x > 0) & (x < least);
}

Vec UnguardedLog(Vec x) {
  Lanes& lanes = *x.lanes;
  // x = 2^k m, with m from sqrt(1/2) to sqrt(2): the shift makes the exponent tick over there.
  const int bits = lanes.mantissa_bits();
  const Vec root_half = Bits(lanes.Real(std::numbers::sqrt2 / 2));
  const Vec shifted = AddBits(Bits(x), SubtractBits(Bits(lanes.Real(1)), root_half));
  const Vec m = FromBits(AddBits(shifted & lanes.Integer((uint64_t{1} << bits) - 1), root_half));
  const double all_whole = std::ldexp(1, bits);
  const Vec k = FromBits((shifted >> bits) | Bits(lanes.Real(all_whole))) -
                (all_whole + lanes.ByPrecision(1023, 127));

  const Vec s = (m - 1) / (m + 1);
  const Vec series =
      Polynomial(s * s,
                 {0.14617807153417325, 0.15331611722055008, 0.1818289243253687, 0.22222211089379496,
                  0.28571428626253836, 0.3999999999989889, 0.666666666666667, 2},
                 {0.295809859, 0.399887577, 0.666666851, 2});
  const Vec log = MulAdd(k, lanes.Real(LogTwoHigh(lanes)), MulAdd(s, series, k * LogTwoLow(lanes)));
  const Vec not_positive = Select(Equal(x, 0), lanes.Real(-INFINITY), lanes.Real(NAN));
  return Select(x <= 0, not_positive, Select(x < INFINITY, log, x));
}

}  // namespace

Vec Exp(Vec x) {
  Lanes& lanes = *x.lanes;
  const double beyond_range = lanes.ByPrecision(750, 105);
  const Exponential e =
      ReducedExp(AtLeast(AtMost(x, lanes.Real(beyond_range)), lanes.Real(-beyond_range)));
  // Scaling in two halves lets the result overflow, or fade to 0, by itself.
  const Vec half = e.k.bits >> 1;
  const Vec first = PowerOfTwo(half);
  return MulAdd(first, e.rest, first) * PowerOfTwo(SubtractBits(e.k.bits, half));
}

Vec Expm1(Vec x) {
  constexpr double kLevel = -40;  // From here down the result rounds to -1.
  const Vec fast = CopySign(ExpMinusOne(AtLeast(x, x.lanes->Real(kLevel))), x);
  return Guarded(NearsOverflow(x) & (x > 0), Op::kExpm1, fast, x, x);
}

Vec Erf(Vec x) {
  Lanes& lanes = *x.lanes;
  const double level = lanes.ByPrecision(6, 4);  // From here on the result rounds to 1.
  const Vec size = AtMost(Abs(x), lanes.Real(level)), square = size * size;
  // erf(x) / x - 1, for x up to 1
  const Vec series =
      Polynomial(square,
                 {-7.798543850549947e-10, 1.3721520406351094e-08, -1.6208829856810202e-07,
                  1.6447471190594618e-06, -1.4924740785377576e-05, 0.00012055295112667001,
                  -0.0008548325982543225, 0.005223977607269946, -0.026866170643256995,
                  0.1128379167094513, -0.37612638903183543, 0.12837916709551256},
                 {7.88249711e-05, -0.000801885499, 0.00518931194, -0.0268543288, 0.112835975,
                  -0.376126269, 0.128379166});
  // (1 - erf(x)) exp(x^2) beyond 1, fitted for the least error in erf
  const Vec tail = Polynomial(
      (size - 1) / (size + 3),
      {0.0013357069722710233, 0.0010827765264840613, -0.008794636169036125, -0.0020638485832869835,
       0.04262056822823847, -0.02236912007915987, -0.22394701380467177, 0.7239166898329807,
       -1.2234841077169298, 1.377096922818191, -1.0928480591356111, 0.427583576155807},
      {-0.227139706, 0.723799504, -1.22342799, 1.37709327, -1.09284799, 0.427583576});
  return CopySign(Select(size < 1, MulAdd(size, series, size), 1 - Exp(-square) * tail), x);
}

Vec Log(Vec x) { return Guarded(IsSubnormal(x), Op::kLog, UnguardedLog(x), x, x); }

Vec Log1p(Vec x) {
  const Vec sum = x + 1, log = UnguardedLog(sum);
  // What the sum rounded away is put back along the logarithm's slope.
  return Select(Abs(log) < INFINITY, CopySign(log + (x - (sum - 1)) / sum, x), log);
}

Vec Pow(Vec x, Vec y) {
  Lanes& lanes = *x.lanes;
  const Vec exponent = y * UnguardedLog(Abs(x));
  const Vec magnitude = Exp(exponent);
  const Vec whole = Equal(Floor(y), y);
  const Vec odd = whole & Differs(Floor(y * 0.5), y * 0.5);
  const Vec fast =
      Select((x < 0) & !whole, lanes.Real(NAN), Select(odd, CopySign(magnitude, x), magnitude));
  return Guarded(
      NotBelow(exponent, lanes.ByPrecision(700, 87)) | IsSubnormal(Abs(x)) | Equal(x, -INFINITY),
      Op::kPow, fast, x, y);
}

Vec Sinh(Vec x) {
  const Vec e = ExpMinusOne(Abs(x));
  return Guarded(NearsOverflow(x), Op::kSinh, CopySign((e + e / (e + 1)) * 0.5, x), x, x);
}

Vec Cosh(Vec x) {
  const Vec e = ExpMinusOne(Abs(x)) + 1;
  return Guarded(NearsOverflow(x), Op::kCosh, e * 0.5 + 0.5 / e, x, x);
}

Vec Tanh(Vec x) {
  constexpr double kLevel = 20;  // From here on the result rounds to 1.
  const Vec e = ExpMinusOne(2 * AtMost(Abs(x), x.lanes->Real(kLevel)));
  return CopySign(e / (e + 2), x);
}

}  // namespace trmpc::vector_math
