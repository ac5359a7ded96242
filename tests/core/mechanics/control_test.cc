#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "core/controller/precision_probe.h"
#include "core/plans/trials.h"
#include "tests/core/mechanics/mechanisms.h"
#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

using ::testing::HasSubstr;

TEST(MechanismControl, AnArmWithoutContactsIsRefined) {
  Loop refined(kTwoLinkArm), sampled(kTwoLinkArm, {"refine=0"});
  refined.Finish();
  sampled.Finish();
  EXPECT_EQ(refined.controller->options().refine, 50);
  EXPECT_TRUE(refined.plant->Succeeded());
  EXPECT_LT(refined.plant->cost(), 0.95 * sampled.plant->cost());
}

TEST(MechanismControl, SoIsOneWhoseContactsDoNotMatter) {
  const std::string text = Edit(kTwoLinkArm, "mechanism\n", "mechanism\ngeom floor plane\n");
  Loop on_trial(text), sampled(text, {"refine=0"});
  on_trial.Finish();
  sampled.Finish();
  EXPECT_TRUE(on_trial.plant->Succeeded());
  EXPECT_LT(on_trial.plant->cost(), 0.95 * sampled.plant->cost());
}

TEST(MechanismControl, APressKeepsToARequiredForce) {
  Loop loop(R"(
dt 0.02
horizon 10
integrator implicitfast substeps 4
mechanism gravity [0, 0, 0]
  geom table plane
  body ram at [0, 0, 0.05] mass 1
    joint down slide axis [0, 0, -1] damping 20
    geom tip sphere size 0.05
  actuator motor on down range [-50, 50]
end
cost weak = -contact_force(tip)[2]
require gentle: contact_force(tip)[2] < 20
)");
  EXPECT_THAT(loop.controller->problem().warnings, ::testing::IsEmpty());
  loop.Run(30);
  EXPECT_EQ(loop.plant->broken(), "");
  EXPECT_LT(loop.plant->terms()[0], -15);
}

TEST(MechanismControl, RefinementThatDoesNotPayIsTriedEverMoreSeldom) {
  Trials trials;
  std::vector<int> tried;
  for (int step = 0; step < 260; ++step) {
    if (!trials.IsDue()) continue;
    tried.push_back(step);
    trials.Record(step < 250 ? -1 : 2);
  }
  EXPECT_THAT(tried,
              ::testing::ElementsAre(0, 2, 6, 14, 30, 62, 126, 190, 254, 255, 256, 257, 258, 259));
}

TEST(MechanismControl, ARestoredSessionGoesOnWithTheSameBits) {
  Loop loop(kHopper, {"samples=13"});
  loop.Run(4);
  const auto twin = Must(SharedEngine().Restore(loop.controller->Save()));
  for (int tick = 0; tick < 12; ++tick) {
    const std::vector<double> control =
        Must(twin->Step({.state = loop.plant->state(), .time = loop.plant->time()}))->control;
    ASSERT_EQ(loop.Tick().control, control) << tick;
  }
}

TEST(MechanismControl, ImpossibleValuesAndRotationsAreRefusedAndChangeNothing) {
  Loop loop(kHopper, {"samples=13"}), untouched(kHopper, {"samples=13"});
  EXPECT_THAT(std::string(loop.controller->Update(Param("load", {-1})).message()),
              HasSubstr("test.mpc:10:35: 'mass' of body 'trunk' must not be negative"));
  EXPECT_THAT(std::string(loop.controller->Update(Param("grip", {-1})).message()),
              HasSubstr("'friction' of geom 'floor'"));
  const std::vector<double> zeros(loop.plant->state().size());
  EXPECT_THAT(std::string(loop.controller->Step({.state = zeros}).status().message()),
              HasSubstr("qpos[3] to qpos[6] are a rotation"));
  EXPECT_EQ(loop.Tick().control, untouched.Tick().control);
}

TEST(MechanismControl, AStepTooLongForAStiffServoIsNotOk) {
  const std::string stiff = Edit(Edit(kTwoLinkArm, "implicitfast", "euler"), "motor on elbow",
                                 "position on elbow kp 3000 kv 50");
  Loop loop(stiff);
  EXPECT_THAT(loop.controller->problem().warnings, ::testing::Contains(HasSubstr("diverges")));
  const StepResult& result = loop.Tick();
  EXPECT_EQ(result.status, StepStatus::kFallback);
  EXPECT_THAT(result.reason, HasSubstr("integrator implicitfast"));
  EXPECT_EQ(Loop(Edit(stiff, "euler", "implicitfast")).Tick().status, StepStatus::kOk);
}

TEST(MechanismControl, Float32WouldDoUnlessItCannotTellPlansApart) {
  const auto agreement = [](const std::string& text) {
    return Float32Agreement(
        CompiledProblem(Must(CheckedProblem::Create({"m.mpc", text})), Must(FindTarget("native"))));
  };
  EXPECT_GE(agreement(kTwoLinkArm).value_or(0), kEnoughAgreement);
  EXPECT_LT(agreement(std::string(kTwoLinkArm) + "cost huge = 1e12 + qpos[0]").value_or(1),
            kEnoughAgreement);
  EXPECT_FALSE(agreement(kIntegrator));
}

}  // namespace
}  // namespace trmpc::testing
