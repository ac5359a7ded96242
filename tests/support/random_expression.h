#pragma once

#include <fmt/core.h>

#include <random>
#include <string>
#include <vector>

namespace trmpc::testing {

// Seeded expressions in the problem language. Their values stay moderate and inside each
// function's domain, so two evaluations differ by rounding only.
class RandomExpressions {
 public:
  RandomExpressions(int seed, std::vector<std::string> leaves)
      : random_(seed), leaves_(std::move(leaves)) {}

  double Number() { return std::uniform_real_distribution(-2.0, 2.0)(random_); }

  std::string Make(int depth) {
    static const std::vector<const char*> kForms = {"({0} + {1})",
                                                    "({0} - {1})",
                                                    "({0} * tanh({1}))",
                                                    "({0} / (2 + cos({1})))",
                                                    "-{0}",
                                                    "sin({0})",
                                                    "(sin({0}) * cos({0}))",
                                                    "tan(tanh({0}))",
                                                    "asin(0.9 * sin({0}))",
                                                    "acos(0.9 * tanh({0}))",
                                                    "atan({0})",
                                                    "atan2({0}, 1 + abs({1}))",
                                                    "sinh(sin({0}))",
                                                    "cosh(cos({0}))",
                                                    "exp(-{0}^2)",
                                                    "log(1 + {0}^2)",
                                                    "sqrt(1 + {0}^2)",
                                                    "log1p({0}^2)",
                                                    "expm1(sin({0}))",
                                                    "erf({0})",
                                                    "abs({0} - round({0}))",
                                                    "sin(pi * (ceil({0}) - {0}))",
                                                    "abs({0})",
                                                    "min({0}, {1})",
                                                    "max({0}, {1}, 0.1)",
                                                    "clamp({0}, -1, 1)",
                                                    "hypot({0}, 1 + {1})",
                                                    "(1.5 + sin({0}))^tanh({1})",
                                                    "sin({0})^3",
                                                    "cos(wrap(3 * {0}))",
                                                    "sin(2 * pi * ({0} % 1))",
                                                    "where({0} < 0.3, ({0} - 0.3) * {1}, 0)",
                                                    "({0} * sign({0}))",
                                                    "sin(pi * ({0} - floor({0})))",
                                                    "interp({0}, [-1, 0, 0.5, 2], [1, -1, 0, 3])",
                                                    "where({0} > 0 and not {1} > 0, {0} * {1}, 0)"};
    if (depth == 0)
      return random_() % 4 == 0 ? fmt::format("({:.3f})", Number())
                                : leaves_[random_() % leaves_.size()];
    const std::string a = "(" + Make(depth - 1) + ")", b = "(" + Make(random_() % depth) + ")";
    return fmt::format(fmt::runtime(kForms[random_() % kForms.size()]), a, b);
  }

 private:
  std::mt19937 random_;
  std::vector<std::string> leaves_;
};

}  // namespace trmpc::testing
