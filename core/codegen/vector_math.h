#pragma once

#include <initializer_list>
#include <span>
#include <vector>

#include "core/codegen/lanes.h"
#include "core/graph/op.h"

// Inline vector maths. Each function is a range reduction and a polynomial; the coefficients are
// Chebyshev fits over the reduced range, highest power first. docs/language.md states the errors.
namespace trmpc::vector_math {

// Any operation of ApplyOp that takes and gives numbers.
Vec Apply(Op op, Vec a, Vec b);

struct SinCos {
  Vec sin;
  Vec cos;
};

// trigonometry.cc
SinCos SinAndCos(Vec x);  // They share one range reduction.
Vec Sin(Vec x);
Vec Cos(Vec x);
Vec Tan(Vec x);
Vec Wrap(Vec x);
Vec Asin(Vec x);
Vec Acos(Vec x);
Vec Atan2(Vec y, Vec x);

// exponential.cc
Vec Exp(Vec x);
Vec Expm1(Vec x);
Vec Erf(Vec x);
Vec Log(Vec x);
Vec Log1p(Vec x);
Vec Pow(Vec x, Vec y);
Vec Sinh(Vec x);
Vec Cosh(Vec x);
Vec Tanh(Vec x);

Vec Floor(Vec x);
Vec Round(Vec x);
Vec Polynomial(Vec x, std::initializer_list<double> float64, std::initializer_list<double> float32);

// The integer nearest to x * scale + shift, which must be below 2^(mantissa bits - 1).
struct Rounded {
  Vec whole;
  Vec bits;  // The same integer, in the low bits
};
Rounded RoundScaled(Vec x, double scale, double shift = 0);

// x with its sign flipped where `bit` of the integer `bits` is set.
Vec FlipSign(Vec x, Vec bits, int bit);

// Lanes where `unusual` holds get their results from libm, on a branch that is almost never taken.
// That keeps huge arguments exact without slowing ordinary ones.
struct Result {
  Op op;
  Vec fast;
};
std::vector<Vec> Guarded(Vec unusual, std::initializer_list<Result> results, Vec a, Vec b);
inline Vec Guarded(Vec unusual, Op op, Vec fast, Vec a, Vec b) {
  return Guarded(unusual, {{op, fast}}, a, b)[0];
}

}  // namespace trmpc::vector_math
