#include <cmath>

#include "tests/core/codegen/kernels.h"
#include "tests/support/random_expression.h"
#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

std::vector<std::vector<double>> RandomPlans(RandomExpressions& random, const Model& model,
                                             int count, double scale = 1) {
  std::vector<std::vector<double>> plans(count);
  for (std::vector<double>& plan : plans) {
    while (plan.size() < model.limits().size() * model.shape().horizon)
      plan.push_back(scale * random.Number());
  }
  return plans;
}

void ExpectKernelMatchesEvaluator(KernelUnderTest& kernel,
                                  const std::vector<std::vector<double>>& plans, bool single) {
  const std::vector<Score> scores = kernel.Evaluate(plans);
  for (size_t i = 0; i < plans.size(); ++i) {
    const double plain = kernel.PlainCost(plans[i]);
    ASSERT_NEAR(scores[i].cost, plain, (single ? 1e-3 : 1e-10) * (1 + std::abs(plain)))
        << "sample " << i;
  }
}

TEST(Rollout, AgreesWithThePlainEvaluatorOnRandomProblems) {
  int seed = 0;
  ForEachKernelKind([&](const Target& target, bool single) {
    for (int i = 0; i < 10; ++i) {
      RandomExpressions random(++seed, {"x", "y", "u", "v", "prev(u)", "p", "r", "ahead", "time"});
      std::string text = fmt::format(
          "dt 0.1\nhorizon 3\nintegrator {}\nstate x, y\ncontrol u, v in [-2, 2]\nparam p = 0.7\n"
          "reference r = 0\nterminal end = x * y + r\n",
          i % 2 ? "rk4" : "euler substeps 2");
      for (const char* start : {"der x = ", "next y = ", "cost c = "})
        text += start + random.Make(3) + "\n";
      SCOPED_TRACE(text);
      KernelUnderTest kernel(text, target, single);
      kernel.Begin({random.Number(), random.Number()}, {.references = {{"r", {{1, -1, 0.5}}}}});
      ExpectKernelMatchesEvaluator(kernel, RandomPlans(random, kernel.model, 1 + 11 * i), single);
    }
  });
}

TEST(Rollout, AgreesWithThePlainEvaluatorOnMapsPathsAndRows) {
  const std::string text = Builtin("rover");
  const auto plant = Must(Plant::Create(Must(CheckedProblem::Create({"", text})), 0, 0));
  const Values scene = plant->TakeValues();
  ForEachKernelKind([&](const Target& target, bool single) {
    RandomExpressions random(1, {});
    KernelUnderTest kernel(text, target, single);
    kernel.Begin({2.2, 1, 0.2}, scene);
    const auto plans = RandomPlans(random, kernel.model, 70);
    ExpectKernelMatchesEvaluator(kernel, plans, single);
    kernel.Begin({2.2, 1, 0.2}, Param("people", {}));
    ExpectKernelMatchesEvaluator(kernel, plans, single);
  });
}

constexpr char kNetwork[] = R"(
dt 0.1
horizon 5
state s[4]
control u[2] in [-1, 1]
param W1[32, 6] = [[0.4 * sin(7 * i + j^2) for j in range(6)] for i in range(32)]
param W2[32, 32] = [[0.3 * sin(i * j + i) for j in range(32)] for i in range(32)]
param W3[4, 32] = [[0.3 * cos(5 * i * j + j) for j in range(32)] for i in range(4)]
der s = W3 @ tanh(W2 @ tanh(W1 @ concat(s, u)))
cost c = norm(s - 1)^2 + sum(u^2) + u[0] * prev(u)[1]
)";

TEST(Rollout, AgreesWithThePlainEvaluatorOnANetworkWithLiveWeights) {
  ForEachKernelKind([](const Target& target, bool single) {
    RandomExpressions random(2, {});
    KernelUnderTest kernel(kNetwork + std::string("integrator euler"), target, single);
    std::vector<double> weights(size_t{4} * 32);
    for (double& weight : weights) weight = 0.2 * random.Number();
    kernel.Begin({0.1, 0.2, -0.3, 0}, Param("W3", weights));
    ExpectKernelMatchesEvaluator(kernel, RandomPlans(random, kernel.model, 19), single);
  });
}

TEST(Rollout, NoIndexReadsOutsideItsArray) {
  ForEachKernelKind([](const Target& target, bool single) {
    KernelUnderTest kernel(
        "dt 1\nhorizon 1\nstate x\ncontrol i in [0, 1]\nparam before = -1\nparam t = range(10, "
        "30)\n"
        "param after = -2\nmap m outside 0\nnext x = x\ncost c = t[i] + m(i, i)",
        target, single);
    kernel.Begin({0}, {.maps = {{"m", {100, 100, 1, 1, 1, {5}}}}});
    std::vector<double> costs;
    for (const Score& score : kernel.Evaluate(
             {{-1}, {3.7}, {20}, {1e30}, {-1e30}, {INFINITY}, {NAN}, {4294967299.0}, {100.5}})) {
      costs.push_back(score.cost);
    }
    EXPECT_THAT(costs, ::testing::ElementsAre(10, 13, 29, 29, 10, 29, 10, 29, 34));
  });
}

TEST(Rollout, ReadsSmallMapsUpToTheirEdges) {
  ForEachKernelKind([](const Target& target, bool single) {
    KernelUnderTest kernel(
        "dt 1\nhorizon 1\nstate s\ncontrol x, y in [-9, 9]\nmap m outside -1\nnext s = s\ncost c = "
        "m(x, y)",
        target, single);
    std::vector<std::vector<double>> points;
    for (int x = -1; x < 14; ++x) {
      for (int y = -1; y < 14; ++y) points.push_back({x / 4.0, y / 4.0});
    }
    for (const auto& [columns, rows] : {std::pair{1, 1}, {2, 1}, {1, 2}, {3, 3}}) {
      Grid grid{0, 0, 1, columns, rows};
      for (int i = 1; i <= columns * rows; ++i) grid.cells.push_back(static_cast<float>(i * i));
      kernel.Begin({0}, {.maps = {{"m", grid}}});
      ExpectKernelMatchesEvaluator(kernel, points, single);
      kernel.Begin({0}, {.patches = {{.map = "m", .columns = 1, .rows = 1, .cells = {70}}}});
      EXPECT_EQ(kernel.Evaluate({{0.5, 0.5}})[0].cost, 70);
    }
  });
}

TEST(Rollout, MeasuresViolationAtEveryPredictedStep) {
  KernelUnderTest kernel(
      "dt 1\nhorizon 2\nstate x\ncontrol u in [-9, 9]\nnext x = x + u\ncost c = where(x > 0, 1, "
      "0)\n"
      "require low: x < 3 or x > 10\nrequire gentle: abs(u) <= 4",
      Must(FindTarget("native")), false);
  kernel.Begin({5});
  const std::vector<Score> scores =
      kernel.Evaluate({{-3, 0}, {-3, 2}, {-2, -1}, {4, -8}, {-3, NAN}});
  EXPECT_EQ(scores[0].violation, 0);  // The present state cannot be helped.
  EXPECT_NEAR(scores[1].violation, 1, 1e-6);
  EXPECT_GT(scores[2].violation, 0);  // On the edge of a strict comparison.
  EXPECT_NEAR(scores[3].violation, 1 + 4, 1e-6);
  EXPECT_TRUE(std::isnan(scores[4].cost));
}

// Each entry against differences of the compiled step, which the tests above tie to the evaluator.
}  // namespace
}  // namespace trmpc::testing
