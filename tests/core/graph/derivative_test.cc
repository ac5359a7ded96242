#include "core/graph/derivative.h"

#include <gtest/gtest.h>

#include <cmath>

#include "core/graph/program.h"
#include "core/language/parse.h"
#include "tests/support/random_expression.h"
#include "tests/support/status.h"

namespace trmpc::testing {
namespace {

// A function of (a, b), with its derivatives by both modes.
class Function {
 public:
  explicit Function(const std::string& expression)
      : problem_(Must(ParseProblem(
            "f",
            "dt 1\nhorizon 1\nstate a, b\ncontrol u in [0, 1]\nnext a = u\nnext b = u\ncost f = " +
                expression))) {
    Graph& graph = problem_.graph;
    const NodeId value = problem_.terms[0].stage;
    const std::vector<NodeId> variables = {graph.Leaf(Input::kState, 0),
                                           graph.Leaf(Input::kState, 1)};
    const std::vector<NodeId> gradient = Gradient(graph, value, variables);
    const std::vector<NodeId> by_a =
        Differentiate(graph, std::vector{value, gradient[0], gradient[1]}, variables[0]);
    program_ =
        Program(graph, std::vector{value, gradient[0], gradient[1], by_a[0], by_a[1], by_a[2]});
  }

  enum { kValue, kReverseA, kReverseB, kForwardA, kCurvatureAa, kCurvatureAb };
  std::vector<double> At(double a, double b) const {
    const double state[] = {a, b};
    Bindings bindings;
    bindings[Input::kState] = state;
    return program_.Run(bindings);
  }

 private:
  Problem problem_;
  Program program_;
};

TEST(Derivative, AgreesWithFiniteDifferencesOnRandomExpressions) {
  constexpr double kNudge = 1e-6;
  for (int seed = 0; seed < 400; ++seed) {
    RandomExpressions random(seed, {"a", "b"});
    const std::string expression = random.Make(3);
    const Function f(expression);
    const double a = random.Number(), b = random.Number();
    const std::vector<double> here = f.At(a, b);
    const auto expect_slope = [&](int slope, int of, double da, double db) {
      const double difference =
          (f.At(a + da, b + db)[of] - f.At(a - da, b - db)[of]) / (2 * kNudge);
      EXPECT_NEAR(here[slope], difference, 1e-6 * (1 + std::abs(difference)))
          << slope << " of " << expression;
    };
    expect_slope(Function::kReverseA, Function::kValue, kNudge, 0);
    expect_slope(Function::kForwardA, Function::kValue, kNudge, 0);
    expect_slope(Function::kReverseB, Function::kValue, 0, kNudge);
    expect_slope(Function::kCurvatureAa, Function::kReverseA, kNudge, 0);
    expect_slope(Function::kCurvatureAb, Function::kReverseA, 0, kNudge);
  }
}

TEST(Derivative, IsFiniteAtTheOriginAndBesideABranchThatIsNan) {
  for (const char* expression : {"hypot(a, b)", "norm([a, b])", "atan2(b, a)", "max(a, 0)^1.5",
                                 "where(a > 0, log(a) / a, b)", "where(a > 1, sin(sqrt(a - 1)), b)",
                                 "where(a == 0, 1, sin(a) / a)"}) {
    for (const double value : Function(expression).At(0, 0))
      EXPECT_TRUE(std::isfinite(value)) << expression;
  }
  EXPECT_EQ(Function("where(b < 1, (2 * a)^2, 0)").At(0, 0)[Function::kCurvatureAa], 8);
  EXPECT_EQ(Function("norm([a, b])^2").At(0, 0)[Function::kCurvatureAa], 2);
  EXPECT_EQ(Function("hypot(a, b)^2").At(0, 0)[Function::kCurvatureAa], 2);
}

}  // namespace
}  // namespace trmpc::testing
