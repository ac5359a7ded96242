#include <gtest/gtest.h>

#include <atomic>
#include <cmath>
#include <numbers>
#include <thread>

#include "core/search/update_rule.h"
#include "tests/core/sampling/simd_targets.h"
#include "tests/support/allocation_guard.h"
#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

using ::testing::ElementsAre;

TEST(Search, EveryRuleWorksWithEverySamplerAndAllocatesNothing) {
  for (const std::string rule : {"trust_region", "mppi", "cem", "best"}) {
    for (const std::string sampler : {"lcd", "sobol", "halton", "random"}) {
      SCOPED_TRACE(rule + " " + sampler);
      Loop loop(kUnicycle, {"preset=paper", "update=" + rule, "sampler=" + sampler, "samples=150"});
      loop.Run(120);
      EXPECT_LT(std::hypot(loop.state(0) - 3, loop.state(1) - 1), 0.3);
      const AllocationGuard guard;
      Must(loop.controller->Step({.state = loop.plant->state(),
                                  .want_plan = true,
                                  .want_terms = true,
                                  .want_diagnostics = true}));
      EXPECT_EQ(guard.count(), 0);
    }
  }
}

TEST(Search, NoStepOfABuiltinProblemAllocatesNotEvenTheFirst) {
  for (const char* name : {"cartpole", "truck", "rover"}) {
    Loop loop(Builtin(name));
    Must(loop.controller->Update(loop.plant->TakeValues()));
    const AllocationGuard guard;
    for (int i = 0; i < 3; ++i)
      Must(loop.controller->Step(
          {.state = loop.plant->state(), .want_plan = true, .want_terms = true}));
    EXPECT_EQ(guard.count(), 0) << name;
    EXPECT_FALSE(loop.controller->Update(Param("nothing", {})).ok());
    EXPECT_GT(guard.count(), 0) << "the guard sees an error's message";
  }
}

TEST(Search, WorksAtEverySimdWidth) {
  ForEachSimdTarget([] {
    Loop loop(Edit(kUnicycle, "w in [-2, 2]", "w in [-2, 2] rate [-4, 4]"),
              {"samples=37", "knots=9", "sampler=random"});
    loop.Run(120);
    EXPECT_LT(std::hypot(loop.state(0) - 3, loop.state(1) - 1), 0.1);
  });
}

std::vector<double> WeightsOf(const std::vector<std::string>& settings,
                              const std::vector<double>& costs, double& memory) {
  const Options options = Set(settings);
  std::vector<double> weights(costs.size());
  IterationDiagnostics diagnostics;
  FindUpdateRule(*options.update)
      .make(options, costs.size())
      ->Weigh({costs, costs, 0, memory}, weights, diagnostics);
  return weights;
}

TEST(UpdateRules, GiveTheirKnownWeights) {
  double memory = 0;
  EXPECT_THAT(WeightsOf({"update=cem", "elites=2"}, {3, NAN, 1, 5, 2}, memory),
              ElementsAre(0, 0, 0.5, 0, 0.5));
  EXPECT_THAT(WeightsOf({"update=cem", "elites=2"}, {NAN, 7, NAN}, memory), ElementsAre(0, 1, 0));
  EXPECT_THAT(WeightsOf({"update=best"}, {3, 1, 2}, memory), ElementsAre(0, 1, 0));

  const std::vector<std::string> mppi = {"update=mppi", "temperature=2", "adapt_temperature=true"};
  EXPECT_THAT(WeightsOf(mppi, {5, 5 + 2 * std::log(3)}, memory),
              ::testing::Pointwise(::testing::DoubleNear(1e-12), {0.75, 0.25}));
  EXPECT_DOUBLE_EQ(memory, 2 * 1.2);
  WeightsOf(mppi, std::vector<double>(7), memory);
  EXPECT_DOUBLE_EQ(memory, 2 * 1.2);
  WeightsOf(mppi, std::vector<double>(11), memory);
  EXPECT_DOUBLE_EQ(memory, 2 * 1.2 * 0.9);
}

TEST(Diagnostics, DescribeEachIteration) {
  const StepResult result = StepAt(
      *Open(Builtin("cartpole"), {"preset=paper", "epsilon=1.5", "iterations=4"}), {0, 0, 3, 0});
  ASSERT_EQ(result.iterations.size(), 4);
  for (const IterationDiagnostics& iteration : result.iterations) {
    EXPECT_NEAR(iteration.kl, 1.5, 1e-6);
    EXPECT_GT(iteration.eta, 0);
    EXPECT_EQ(iteration.alpha, 0);
    EXPECT_TRUE(iteration.effective_samples > 1 &&
                iteration.effective_samples < 103 / std::exp(1.5) + 1e-6);
    EXPECT_GE(iteration.best_cost, result.cost);
  }
  EXPECT_EQ(result.iterations.back().best_cost, result.cost);
  EXPECT_TRUE(
      StepAt(*Open(kIntegrator, {"min_entropy=500"}), {0}).iterations[0].entropy_out_of_reach);
  const StepResult fixed =
      StepAt(*Open(kIntegrator, {"update=mppi", "temperature=3", "adapt_temperature=false"}), {0});
  EXPECT_EQ(fixed.iterations.back().eta, 3);
}

TEST(Diagnostics, EntropyIsTheGaussiansAndLeavesOutAFrozenControl) {
  // With next to no trust, the weights stay equal, and their entropy is the proposal's.
  const auto controller = Open(kUnicycle, {"preset=paper", "sampler=random", "samples=4000",
                                           "epsilon=1e-9", "beta=0", "sigma=[0.3, 0]"});
  EXPECT_NEAR(StepAt(*controller, {0, 0, 0}).iterations[0].entropy,
              40 * std::log(0.3 * std::sqrt(2 * std::numbers::pi * std::numbers::e)), 0.3);
}

class TwoThreads final : public Executor {
 public:
  void ForEach(int count, absl::FunctionRef<void(int)> task) override {
    std::atomic<int> left = count;
    const auto work = [&] {
      for (int i = --left; i >= 0; i = --left) task(i);
    };
    const std::jthread other(work);
    work();
  }
};

TEST(Search, GivesTheSameBitsOnTwoThreadsAndWithExtras) {
  TwoThreads threads;
  const auto alone = Open(kUnicycle, {"samples=1500", "sampler=random"}),
             shared = Open(kUnicycle, {"samples=1500", "sampler=random"});
  for (int step = 0; step < 5; ++step) {
    const std::vector<double> state = {0.1 * step, 0, 0};
    const StepResult expected = StepAt(*alone, state);
    EXPECT_EQ(Must(shared->Step({.state = state, .want_controls = true, .executor = &threads}))
                  ->plan.controls,
              expected.plan.controls);
  }
  EXPECT_NE(StepAt(*Open(kIntegrator, {"preset=paper", "seed=1"}), {0.9}).control,
            StepAt(*Open(kIntegrator, {"preset=paper"}), {0.9}).control);
}

class ShortOfTime final : public Executor {
 public:
  explicit ShortOfTime(int checks) : checks_(checks) {}
  bool OutOfTime() override { return checks_-- <= 0; }

 private:
  int checks_;
};

TEST(Search, WhenCutShortReturnsTheBestPlanSoFar) {
  for (const char* samples : {"samples=50", "samples=128", "samples=640"}) {
    for (int checks = 0; checks < 3; ++checks) {
      const auto controller = Open(kUnicycle, {samples, "sampler=random"});
      const std::vector<double> state = {0, 0, 0};
      const double before = StepAt(*controller, state, {}, 0).cost;
      ShortOfTime executor(checks);
      const StepResult& result =
          *Must(controller->Step({.state = state, .time = 0, .executor = &executor}));
      EXPECT_EQ(result.status, StepStatus::kCutShort);
      EXPECT_LE(result.cost, before + 1e-9);
    }
  }
}

TEST(Options, BadOnesAreRefusedByName) {
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases = {
      {{"samples=0"}, "samples must be from 1"},
      {{"samples=9999999999"}, "samples must be from 1"},
      {{"iterations=-1"}, "iterations"},
      {{"buffer=65"}, "buffer"},
      {{"knots=41"}, "knots"},
      {{"refine=101"}, "refine"},
      {{"smoothing=-1"}, "smoothing"},
      {{"epsilon=0"}, "epsilon"},
      {{"epsilon=nan"}, "epsilon"},
      {{"min_entropy=inf"}, "min_entropy"},
      {{"beta=9"}, "beta"},
      {{"sigma=-1"}, "sigma"},
      {{"sigma=1,2,3"}, "one for each of the 2 controls"},
      {{"initial_control=nan"}, "initial_control"},
      {{"preset=papr"}, "did you mean 'paper'"},
      {{"update=ilqr"}, "choose from"},
      {{"sampler=sobel"}, "did you mean 'sobol'"},
      {{"precision=half"}, "precision"},
      {{"update=mppi", "momentum=2"}, "momentum"},
      {{"update=mppi", "epsilon=1"},
       "epsilon does not apply to update=mppi; it is for update=trust_region"},
      {{"update=cem", "temperature=1"}, "does not apply"},
      {{"update=best", "momentum=0.5"}, "it is for update=mppi or cem"},
      {{"update=cem", "samples=5", "elites=20"}, "only 5 samples"},
      {{"samples=1000000", "iterations=1000"}, "operations, and the limit is"},
      {{"samples=1000000", "iterations=1", "sampler=random"}, "MiB of memory"}};
  for (const auto& [settings, message] : cases) {
    EXPECT_THAT(SharedEngine().Open({"", kUnicycle}, Set(settings)), FailsWith(message))
        << settings.back();
  }
  Options options;
  EXPECT_THAT(SetOption(options, "sampels", "1"), FailsWith("did you mean 'samples'"));
  EXPECT_THAT(SetOption(options, "samples", "1.5"), FailsWith("whole number"));
  EXPECT_EQ(options, Options());
}

TEST(Options, AClientsValueWinsOverTheFileAndTheFileOverThePreset) {
  const std::string text =
      kIntegrator + std::string("option samples = 2^5\noption iterations = 2\noption epsilon = 1");
  const Options options = Open(text, {"preset=paper", "iterations=4"})->options();
  EXPECT_EQ(options, Set({"preset=paper", "update=trust_region", "sampler=lcd", "precision=float64",
                          "seed=0", "samples=32", "iterations=4", "buffer=3", "refine=0",
                          "knots=40", "smoothing=0", "sigma=0.5", "initial_control=0", "beta=1",
                          "epsilon=1", "min_entropy=-50"}));
  EXPECT_FALSE(Open(text, {"update=mppi"})->options().epsilon);
}

}  // namespace
}  // namespace trmpc::testing
