#include <cfloat>
#include <cmath>
#include <numbers>
#include <random>

#include "tests/core/codegen/kernels.h"

namespace trmpc::testing {
namespace {

struct MathCase {
  const char* expression;
  Op op;
};

constexpr MathCase kMathCases[] = {
    {"sin(a)", Op::kSin},
    {"cos(a)", Op::kCos},
    {"tan(a)", Op::kTan},
    {"asin(a)", Op::kAsin},
    {"acos(a)", Op::kAcos},
    {"atan(a)", Op::kAtan},
    {"sinh(a)", Op::kSinh},
    {"cosh(a)", Op::kCosh},
    {"tanh(a)", Op::kTanh},
    {"exp(a)", Op::kExp},
    {"log(a)", Op::kLog},
    {"expm1(a)", Op::kExpm1},
    {"log1p(a)", Op::kLog1p},
    {"erf(a)", Op::kErf},
    {"round(a)", Op::kRound},
    {"-ceil(-a)", Op::kFloor},
    {"sqrt(a)", Op::kSqrt},
    {"abs(a)", Op::kAbs},
    {"sign(a)", Op::kSign},
    {"floor(a)", Op::kFloor},
    {"wrap(a)", Op::kWrap},
    {"atan2(a, b)", Op::kAtan2},
    {"hypot(a, b)", Op::kHypot},
    {"a^b", Op::kPow},
    {"a % b", Op::kMod},
    {"min(a, b)", Op::kMin},
    {"max(a, b)", Op::kMax},
    {"a / b", Op::kDiv},
    {"a < b", Op::kLess},
    {"a == b", Op::kEqual},
    {"a or b", Op::kOr},
    // These two need both functions of one angle, which takes other code.
    {"where(b == 1234.5, cos(a), sin(a))", Op::kSin},
    {"where(b == 1234.5, sin(a), cos(a))", Op::kCos}};

std::vector<std::vector<double>> MathArguments(bool single) {
  std::vector<double> special = {NAN};
  for (const double value : std::vector<double>{0,
                                                1e-320,
                                                1e-300,
                                                1e-42,
                                                1e-20,
                                                0.1,
                                                0.5,
                                                0.49999999999999994,
                                                1.5,
                                                2.5,
                                                8388607.5,
                                                4503599627370495.5,
                                                1,
                                                2,
                                                3,
                                                std::numbers::pi / 2,
                                                std::numbers::pi,
                                                20,
                                                88.5,
                                                103,
                                                709.5,
                                                710.2,
                                                745,
                                                3999,
                                                999999,
                                                1e9,
                                                1e22,
                                                FLT_MAX,
                                                1e200,
                                                DBL_MAX,
                                                INFINITY}) {
    special.insert(special.end(), {value, -value});
  }
  std::vector<std::vector<double>> pairs;
  for (const double a : special) {
    for (const double b : special) pairs.push_back({a, b});
  }
  std::mt19937 random(7);
  std::uniform_real_distribution<double> unit(-1, 1);
  for (const double scale : {1e-9, 1e-3, 1.0, 3.0, 10.0, 700.0, 4e3, 1e6}) {
    for (int i = 0; i < 1500; ++i) pairs.push_back({scale * unit(random), 4 * unit(random)});
  }
  for (std::vector<double>& pair : pairs) {
    for (double& value : pair)
      value = !single                     ? value
              : std::abs(value) > FLT_MAX ? value * INFINITY
                                          : static_cast<float>(value);
  }
  return pairs;
}

// The bounds that docs/language.md states.
bool WithinStatedError(Op op, double a, double b, double got, bool single) {
  const double exact = ApplyOp(op, a, b), epsilon = single ? FLT_EPSILON : DBL_EPSILON;
  if (std::isnan(exact) || std::isnan(got)) return std::isnan(exact) && std::isnan(got);
  if (got == exact || (std::abs(exact) > (single ? FLT_MAX : DBL_MAX) && got == exact * INFINITY))
    return true;
  double error = std::abs(got - exact), relative = 4 * epsilon,
         absolute = single ? FLT_MIN : DBL_MIN;
  if (op == Op::kPow) relative *= 1 + std::abs(std::log(std::abs(exact) + absolute));
  if (op == Op::kHypot) absolute = std::sqrt(absolute);
  if (op == Op::kSin || op == Op::kCos || op == Op::kWrap) absolute += 1e-3 * epsilon;
  if (op == Op::kTan) absolute += 1e-3 * epsilon * (1 + exact * exact);
  if (op == Op::kWrap) error = std::min(error, std::abs(error - 2 * std::numbers::pi));
  return error <= relative * std::abs(exact) + absolute;
}

TEST(VectorMath, EveryFunctionAgreesWithLibmAtEveryWidth) {
  ForEachKernelKind([](const Target& target, bool single) {
    const std::vector<std::vector<double>> arguments = MathArguments(single);
    for (const auto& [expression, op] : kMathCases) {
      KernelUnderTest kernel(
          fmt::format("dt 1\nhorizon 1\nstate x\ncontrol a, b in [0, 1]\nnext x = x\ncost f = {}",
                      expression),
          target, single);
      kernel.Begin({0});
      const std::vector<Score> results = kernel.Evaluate(arguments);
      for (size_t i = 0; i < arguments.size(); ++i) {
        const double a = arguments[i][0], b = arguments[i][1];
        if (WithinStatedError(op, a, b, results[i].cost, single)) continue;
        ADD_FAILURE() << fmt::format("{} at {}, {} is {}, not {}", expression, a, b,
                                     results[i].cost, ApplyOp(op, a, b));
        break;
      }
    }
  });
}

}  // namespace
}  // namespace trmpc::testing
