#include <gtest/gtest.h>

#include <cmath>

#include "tests/core/controller/presets.h"
#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

using ::testing::HasSubstr;

INSTANTIATE_TEST_SUITE_P(, EitherPreset, ::testing::Values("preset=paper", "preset=auto"));

TEST_P(EitherPreset, AFrozenControlStaysFixed) {
  Loop no_sigma(kUnicycle, {GetParam(), "sigma=[0.5, 0]", "initial_control=[0, 0.25]"});
  Loop no_room(Edit(kUnicycle, "[-2, 2]", "[0.25, 0.25]"), {GetParam()});
  for (Loop* loop : {&no_sigma, &no_room}) {
    for (int step = 0; step < 40; ++step) {
      const StepResult& result = loop->Tick();
      ASSERT_EQ(result.status, StepStatus::kOk);
      ASSERT_EQ(result.control[1], 0.25);
    }
    EXPECT_GT(loop->state(0), 1.2);
  }
  const StepResult all_frozen = StepAt(*Open(kUnicycle, {GetParam(), "sigma=0"}), {0, 0, 0});
  EXPECT_EQ(all_frozen.status, StepStatus::kOk);
  EXPECT_THAT(all_frozen.control, ::testing::Each(0));
}

TEST_P(EitherPreset, RolloutsWithoutAFiniteCostAreDropped) {
  for (const std::string bad : {"0 / 0", "inf", "-inf"}) {
    const std::string text =
        kIntegrator + ("param edge = 0.5\ncost trap = where(x > edge, " + bad + ", 0)");
    Loop loop(text, {GetParam()});
    loop.want_plan = true;
    StepResult last;
    for (int step = 0; step < 40; ++step) {
      last = loop.Tick();
      ASSERT_EQ(last.status, StepStatus::kOk);
      ASSERT_LE(loop.state(0), 0.5);
    }
    EXPECT_GT(loop.state(0), 0.3);

    const StepResult trapped = StepAt(*loop.controller, {loop.state(0)}, Param("edge", {-9}));
    EXPECT_EQ(trapped.status, StepStatus::kFallback);
    EXPECT_THAT(trapped.reason, HasSubstr("no plan has a finite cost: cost term 'trap' is"));
    EXPECT_EQ(trapped.control[0], last.plan.controls[1]);
    EXPECT_EQ(StepAt(*loop.controller, {0}, Param("edge", {0.5})).status, StepStatus::kOk);
  }
}

TEST_P(EitherPreset, ABadStepChangesNothing) {
  const std::string text =
      kUnicycle + std::string("reference r[2]\nmap m\npath p\nparam rows[..2, 2]\nparam M[2, 3]");
  const auto disturbed = Open(text, {GetParam()}), calm = Open(text, {GetParam()});
  const std::vector<double> good = {0, 0, 0};
  EXPECT_EQ(StepAt(*disturbed, good).control, StepAt(*calm, good).control);

  const auto refuse = [&](const StepInput& input, Values values, const char* message) {
    values.params.insert({"goal", {{-5, -5}}});  // Good in itself, and it must not get through.
    EXPECT_THAT(disturbed->Step(input, std::move(values)), FailsWith(message));
  };
  refuse({.state = std::vector<double>{0, NAN, 0}}, {}, "the state's y is nan");
  refuse({.state = std::vector<double>{0, 0, -INFINITY}}, {}, "yaw is -inf");
  refuse({.state = std::vector<double>{0, 0}}, {}, "has 2 values, but needs 3: x, y, yaw");
  refuse({.state = good, .time = NAN}, {}, "the time is nan");
  refuse({.state = good, .time = 1.7e18}, {}, "in seconds");
  refuse({.state = good, .applied_control = good}, {}, "applied control has 3 values");
  refuse({.state = good, .warm_start = good}, {}, "warm start has 3 values");
  const StepInput input{.state = good, .time = 50, .reset = true};
  refuse(input, Param("wieght", {1}), "did you mean 'weight'");
  refuse(input, Param("weight", {1, 2}), "takes one number, but was given 2 values");
  refuse(input, Param("weight", {NAN}), "must be finite");
  refuse(input, Param("r", {1, 2}), "is a reference, not a param");
  refuse(input, Param("top_speed", {-2}),
         "control v has its lower bound, -1, above its upper bound, -2");
  refuse(input, Param("rows", {1, 2, 3, 4, 5, 6}), "0 to 2 rows");
  refuse(input, {.params = {{"M", {{1, 2, 3, 4, 5, 6}, {3, 2}}}}},
         "takes shape [2, 3], but was given 6 values of shape [3, 2]");
  refuse(input, {.references = {{"r", {{1, 2, 3}}}}}, "rows of shape [2]");
  refuse(input, {.references = {{"r", {}}}}, "was given 0 values");
  refuse(input, {.maps = {{"m", {0, 0, 0, 1, 1, {0}}}}}, "cell size");
  refuse(input, {.maps = {{"m", {0, 0, 1, 2, 2, {0}}}}}, "need 4");
  refuse(input, {.maps = {{"m", {0, 0, 1, int64_t{1} << 40, int64_t{1} << 40, {}}}}},
         "the limit is");
  refuse(input, {.maps = {{"m", {0, 0, 1, 1, 1, {NAN}}}}}, "must be finite");
  refuse(input, {.patches = {{"m", 0, 0, 1, 1, {0}}}}, "before it has been sent whole");
  refuse(input, {.maps = {{"m", {0, 0, 1, 1, 1, {0}}}}, .patches = {{"m", 1, 0, 1, 1, {0}}}},
         "does not fit");
  refuse(input, {.paths = {{"p", {{1, 2, 3}}}}}, "pairs of x and y");
  EXPECT_THAT(disturbed->Configure(Set({"samples=7"}), Param("weight", {})),
              FailsWith("takes one number"));
  EXPECT_THAT(disturbed->Configure(Set({"samples=0"}), Param("weight", {9})), FailsWith("samples"));

  EXPECT_EQ(StepAt(*disturbed, good).plan.controls, StepAt(*calm, good).plan.controls);
}

TEST(Degenerate, TheSmallestBudgetsStillWork) {
  for (const std::vector<std::string>& settings : std::vector<std::vector<std::string>>{
           {"update=cem", "elites=1", "iterations=5"},
           {"update=cem", "elites=1", "momentum=0", "iterations=200", "samples=8"},
           {"update=mppi", "samples=2"},
           {"samples=1", "buffer=0"},
           {"epsilon=100", "iterations=30"},
           {"min_entropy=1e6"},
           {"sigma=1e-300"},
           {"sigma=1e30"},
           {"knots=1"}}) {
    SCOPED_TRACE(settings[0]);
    std::vector<std::string> all = settings;
    all.emplace_back("preset=paper");
    const auto controller = Open(kIntegrator, all);
    for (int step = 0; step < 5; ++step) {
      const StepResult result = StepAt(*controller, {0});
      ASSERT_EQ(result.status, StepStatus::kOk);
      ASSERT_LE(std::abs(result.control[0]), 1);
      // Were a deviation 0 or infinite, the entropy would not be finite.
      for (const IterationDiagnostics& iteration : result.iterations)
        ASSERT_TRUE(std::isfinite(iteration.entropy));
    }
  }
}

TEST_P(EitherPreset, DivergenceIsReportedWithACureThatWorks) {
  const std::string text =
      Edit(kIntegrator, "der x = u", "param k = 200\nder x = -k * x + u\nintegrator euler");
  const auto controller = Open(text, {GetParam()});
  const StepResult result = StepAt(*controller, {1});
  EXPECT_EQ(result.status, StepStatus::kFallback);
  ASSERT_THAT(result.reason, HasSubstr("state 'x' diverges at dt 0.05"));
  const size_t cure = result.reason.find("substeps");
  const std::string cured = Edit(
      text, "euler", "euler " + result.reason.substr(cure, result.reason.find('\'', cure) - cure));
  EXPECT_EQ(StepAt(*Open(cured, {GetParam()}), {1}).status, StepStatus::kOk);

  EXPECT_EQ(StepAt(*controller, {1}, Param("k", {2})).status, StepStatus::kOk);
  EXPECT_THAT(StepAt(*controller, {1}, Param("k", {1e4})).reason, HasSubstr("substeps"));
  EXPECT_EQ(StepAt(*controller, {1}, Param("k", {-8})).status, StepStatus::kOk)
      << "real growth is no fault";
}

TEST_P(EitherPreset, TheReportedCostIsThatOfThePlan) {
  for (const char* iterations : {"iterations=1", "iterations=2", "iterations=3"}) {
    for (const char* buffer : {"buffer=0", "buffer=3"}) {
      const auto controller = Open(kIntegrator + std::string("terminal end = 5 * x^2"),
                                   {GetParam(), iterations, buffer});
      for (const double start : {0.0, 0.3, -2.0}) {
        const StepResult result = StepAt(*controller, {start});
        double x = start, error = 0;
        for (int step = 0; step < 40; ++step) {
          EXPECT_NEAR(result.plan.states[step], x, 1e-12);
          error += (x - 1) * (x - 1);
          x += 0.05 * result.plan.controls[step];
        }
        EXPECT_EQ(result.control[0], result.plan.controls[0]);
        EXPECT_NEAR(result.cost, error + 5 * x * x, 1e-9);
        EXPECT_THAT(result.terms,
                    ::testing::Pointwise(::testing::DoubleNear(1e-9), {error, 5 * x * x}));
      }
    }
  }
}

}  // namespace
}  // namespace trmpc::testing
