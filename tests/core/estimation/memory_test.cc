#include <bit>
#include <random>

#include "tests/core/estimation/robots.h"
#include "tests/support/allocation_guard.h"

namespace trmpc::testing {
namespace {

std::string Learning() {
  return LaggingCartpole() + kCartEstimates + kLagEstimate + CartNoise(0.02);
}

PlantOptions Unlike() {
  return {.param_error = 0.3,
          .noise = 0.02,
          .delay = 0.04,
          .changes = {{1, false, "cart_mass", {{1.9}}}}};
}

void ExpectSound(const StepResult& result) {
  ASSERT_LE(std::abs(result.control[0]), 20);
  const Estimate& mass = Learnt(result, "cart_mass");
  ASSERT_TRUE(mass.values[0] >= 0.5 && mass.values[0] <= 2) << mass.values[0];
  ASSERT_TRUE(std::isfinite(mass.deviations[0]));
  for (const double value : result.filtered_state) ASSERT_TRUE(std::isfinite(value));
}

TEST(EstimatorMemory, ARestoredControllerGoesOnWithTheSameBits) {
  for (const char* draws : {"draws=1", "draws=3"}) {
    Loop kept(Learning(), {draws}, Unlike()), moved(Learning(), {draws}, Unlike());
    for (int step = 0; step < 90; ++step) {
      moved.controller = Must(SharedEngine().Restore(moved.controller->Save()));
      const StepResult &ours = moved.Tick(), &theirs = kept.Tick();
      ASSERT_EQ(ours.control, theirs.control) << step;
      ASSERT_EQ(Learnt(ours, "lag").deviations, Learnt(theirs, "lag").deviations) << step;
    }
  }
}

TEST(EstimatorMemory, DamageIsRefusedOrHarmless) {
  Loop loop(Learning(), {"refine=0", "samples=5"}, Unlike());
  loop.Run(40);
  const Snapshot good = loop.controller->Save();
  for (size_t place = good.memory.size() - 130; place < good.memory.size(); ++place) {
    for (const double value : {-1e99, 1e99, 0.0}) {
      Snapshot snapshot = good;
      snapshot.memory[place] = std::bit_cast<uint64_t>(value);
      const auto controller = SharedEngine().Restore(std::move(snapshot));
      for (int step = 0; step < 3 && controller.ok(); ++step)
        ExpectSound(StepAt(**controller, {0, 0, 0.1, 0}));
      if (controller.ok()) Must(SharedEngine().Restore((*controller)->Save()));
    }
  }
}

TEST(EstimatorMemory, RecoversFromNonsenseAndCanAlwaysBeSaved) {
  Loop loop(Learning(), {}, {.param_error = 0.3, .noise = 0.02, .steps = 600});
  std::mt19937 random(0);
  double time = 0;
  for (int step = 0; step < 300; ++step) {
    std::vector<double> state(4);
    for (double& value : state)
      value = (random() % 2 ? 1 : -1) * std::pow(10.0, random() % 40 - 10.0);
    time += 0.02 * (random() % 4) * (random() % 9 == 0 ? 100 : 1);
    ExpectSound(StepAt(*loop.controller, state, {}, time));
    loop.controller = Must(SharedEngine().Restore(loop.controller->Save()));
  }
  loop.Finish();  // Its clock starts again.
  EXPECT_TRUE(loop.plant->Succeeded());
}

TEST(EstimatorMemory, GoesOnFromAClientsEstimatesAndRefusesBadOnes) {
  const auto controller = Open(Builtin("cartpole") + kCartEstimates + "noise v = inf");
  const std::vector<double> state = {0, 0, 0, 0}, guess = {9, 2, 9, 9};
  const auto step = [&](const Estimate& estimate) {
    return controller->Step({.state = state, .estimates = {estimate}, .state_guess = guess});
  };
  EXPECT_THAT(step({"gravity", {1}, {1}}), FailsWith("estimates no param 'gravity'"));
  EXPECT_THAT(step({"cart_mass", {1}, {}}), FailsWith("as many deviations"));
  EXPECT_THAT(step({"cart_mass", {1}, {-1}}), FailsWith("not negative"));
  EXPECT_THAT(step({"cart_mass", {NAN}, {1}}), FailsWith("estimated in"));
  const StepResult& result = *Must(step({"cart_mass", {1.25}, {0.125}}));
  EXPECT_EQ(Learnt(result, "cart_mass").values[0], 1.25);
  EXPECT_EQ(Learnt(result, "cart_mass").deviations[0], 0.125);
  EXPECT_THAT(result.filtered_state, ::testing::ElementsAre(0, 2, 0, 0));
}

TEST(EstimatorMemory, AStepAllocatesNothing) {
  Loop loop(Learning(), {"draws=2"}, Unlike());
  for (int step = 0; step < 100; ++step) {
    const AllocationGuard guard;
    const StepResult& result = *Must(loop.controller->Step(
        {.state = loop.plant->measured_state(), .time = loop.plant->time(), .want_gains = true}));
    const int64_t allocations = guard.count();
    if (step > 0 && result.mismatch.empty()) ASSERT_EQ(allocations, 0) << step;
    Must(loop.plant->Apply(result.control));
  }
}

}  // namespace
}  // namespace trmpc::testing
