#include "tests/core/estimation/robots.h"
#include "tests/support/file_text.h"

namespace trmpc::testing {
namespace {

// Nothing moves by `target`, so it stays as uncertain as its range: a deviation of 1 / sqrt(3).
constexpr char kHiddenTarget[] = R"(
dt 1
horizon 1
state x
control u in [-3, 3]
param target = 0
next x = u
terminal error = (x - target)^2 + x
estimate target in [-1, 1]
)";

TEST(Draws, CostIsTheMeanOrThatOfTheWorstShare) {
  const StepResult mean = StepAt(*Open(kHiddenTarget, {"draws=16"}), {0});
  EXPECT_NEAR(mean.control[0], -0.5, 0.01);
  constexpr double kClampedVariance =
      0.858 / 3;  // Of a normal that is held within sqrt(3) deviations
  EXPECT_NEAR(mean.cost, kClampedVariance - 0.25, 0.02);
  // Against the worse of -1 and 1, any move away from 0 loses more than it gains.
  const StepResult worst = StepAt(*Open(kHiddenTarget, {"draws=16", "worst_share=0"}), {0});
  EXPECT_NEAR(worst.control[0], 0, 0.02);
  EXPECT_NEAR(worst.cost, 1, 0.03);
  const StepResult half = StepAt(*Open(kHiddenTarget, {"draws=16", "worst_share=0.5"}), {0});
  EXPECT_GT(half.cost, mean.cost + 0.1);
  EXPECT_LT(half.cost, worst.cost - 0.1);
}

TEST(Draws, ARequireHoldsInAllAndIsNamedWhereItCannot) {
  const std::string text = kHiddenTarget + std::string("require harmless: x < 5\n");
  EXPECT_NEAR(StepAt(*Open(text + "require above: x > target", {"draws=16"}), {0}).control[0], 1,
              0.05);
  const StepResult result =
      StepAt(*Open(text + "require near: abs(x - target) < 0.8", {"draws=16"}), {0});
  EXPECT_EQ(result.status, StepStatus::kInfeasible);
  EXPECT_EQ(result.violated, "near");
}

TEST(Draws, ACarThatCannotTryItsBrakesStopsShortOfTheWall) {
  const std::string text = FileText(TRMPC_SOURCE_DIR "/bench/estimation/brakes.mpc");
  const auto crashes = [&](const char* draws) {
    int count = 0;
    for (int run = 0; run < 10; ++run) {
      Loop loop(text, {draws}, {.hidden = Param("grip", {0.43 + 0.06 * run})}, "", run);
      loop.Finish();
      count += !loop.plant->broken().empty();
      EXPECT_GT(loop.state(0), 19) << draws << " " << run;
    }
    return count;
  };
  const int with_estimate = crashes("draws=1");
  EXPECT_GE(with_estimate, 3);
  EXPECT_LE(3 * crashes("draws=8"), with_estimate);
}

}  // namespace
}  // namespace trmpc::testing
