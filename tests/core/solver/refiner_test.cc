#include <gtest/gtest.h>

#include <cmath>

#include "tests/support/robots.h"
#include "trmpc/solver.h"

namespace trmpc::testing {
namespace {

TEST(Refiner, NeverReturnsAWorsePlanThanSamplingFound) {
  for (const char* cost : {"(x - goal)^2", "abs(x - goal)", "floor(8 * abs(x - goal))",
                           "-(x - goal)^2", "sqrt(abs(x - goal))",
                           "(x - goal)^2 + where(x > 0.6, 5, 0)", "sin(40 * x) + (x - goal)^2"}) {
    Loop loop(Edit(kIntegrator, "(x - goal)^2", cost), {"smoothing=0", "refine=5"});
    for (int step = 0; step < 40; ++step) {
      const StepResult result = StepAt(*loop.controller, {loop.state(0)});
      ASSERT_LE(result.cost, result.iterations.back().best_cost) << cost;
      ASSERT_NEAR(result.cost, result.terms[0], 1e-9 * (1 + std::abs(result.cost))) << cost;
      Must(loop.plant->Apply(result.control));
    }
  }
}

TEST(Refiner, GivesItsTimeToSamplesWhenTheCostOnlyJumps) {
  const auto samples = [](const char* cost) {
    return Open(Edit(kIntegrator, "(x - goal)^2", cost))->options().samples;
  };
  for (const char* cost : {"floor(abs(x - goal))", "where(x < goal, 5, 0) + u^2", "sign(x) * goal"})
    EXPECT_EQ(samples(cost), 189) << cost;
  for (const char* cost : {"(x - goal)^2", "x - floor(x)", "where(x < goal, x, 0)", "u^2"})
    EXPECT_EQ(samples(cost), 93) << cost;
}

TEST(Refiner, FindsTheOptimumUnderBoundsAndRateLimits) {
  // Far from the goal, the best plan ramps up at the rate limit and then stays at the bound.
  const auto controller = Open(Edit(kIntegrator, "[-1, 1]", "[-1, 1] rate [-2, 2]"), {"refine=10"});
  const StepResult result = StepAt(*controller, {-20});
  for (int step = 0; step < 38; ++step)
    EXPECT_NEAR(result.plan.controls[step], std::min(0.1 * (step + 1), 1.0), 1e-9) << step;
}

TEST(Refiner, SlidesAlongAConstraint) {
  const std::string text =
      "dt 0.1\nhorizon 20\nstate p[2]\ncontrol u[2] in [-1, 1]\nder p = u\n"
      "cost away = norm(p - [3, 4])^2 + 0.1 * norm(u)^2\nrequire inside: norm(p) <= 1";
  Loop loop(text);
  for (int step = 0; step < 60; ++step) ASSERT_EQ(loop.Tick().status, StepStatus::kOk);
  EXPECT_EQ(loop.plant->broken(), "");
  EXPECT_LT(std::hypot(loop.state(0) - 0.6, loop.state(1) - 0.8), 0.01);
}

class HandWrittenIntegrator final : public Model {
 public:
  const ModelShape& shape() const override { return shape_; }
  std::span<const ControlLimits> limits() const override { return {&bounds, 1}; }
  void Begin(const Moment& start) override { start_ = start.state[0]; }
  void Evaluate(const Batch& batch, double* costs, double*) const override {
    for (int i = 0; i < batch.count; ++i) {
      double x = start_;
      costs[i] = 0;
      for (int step = 0; step < shape_.horizon; ++step) {
        costs[i] += (x - 1) * (x - 1);
        x += shape_.dt * batch.controls[step * batch.stride + i];
      }
    }
  }

  ControlLimits bounds{-1, 1};

 private:
  ModelShape shape_{{"x"}, {"u"}, 40, 0.05};
  double start_ = 0;
};

TEST(Solver, AHandWrittenModelGivesWhatItsTextGives) {
  HandWrittenIntegrator model;
  const auto solver = Must(Solver::Create(model, Set({"preset=paper"})));
  const auto compiled = Open(kIntegrator, {"preset=paper"});
  for (const double x : {0.8, 0.85, 0.9}) {
    EXPECT_NEAR(Must(solver->Step({.state = {&x, 1}}))->control[0],
                StepAt(*compiled, {x}).control[0], 1e-9);
  }
  EXPECT_EQ(Must(Solver::Create(model))->options().refine, 0);
  model.bounds.lower = 2;
  EXPECT_THAT(solver->Step({.state = std::vector{0.0}}),
              FailsWith("control u has its lower bound"));
}

}  // namespace
}  // namespace trmpc::testing
