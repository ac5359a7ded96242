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

// exp(x) - 1, for x from 0 to near where it overflows.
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

Vec Log(Vec x) { return Guarded(IsSubnormal(x), Op::kLog, UnguardedLog(x), x, x); }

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
