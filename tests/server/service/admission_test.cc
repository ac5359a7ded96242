#include "server/scheduling/admission.h"

#include "server/scheduling/core_use.h"
#include "server/scheduling/cpu_quota.h"
#include "server/scheduling/step_cost.h"
#include "tests/server/service/service_fixture.h"
#include "tests/server/support/scratch_folder.h"

namespace trmpc::testing {
namespace {

using server::Admission;
using server::FromSeconds;
using Verdict = Admission::Verdict;

class AdmissionTest : public ::testing::Test {
 protected:
  static constexpr double kCost = 0.002 - 40e-6;  // With the work around it, 2 ms

  // For two seconds, on a problem whose dt is 20 ms.
  void Tick(int robots, double interval, double budget = 0.01) {
    for (int tick = 0; tick < 2 / interval; ++tick) {
      now_ += FromSeconds(interval);
      for (int id = 0; id < robots; ++id) admission_.Record(id, {7, now_, 1, kCost, budget, 0.02});
    }
  }

  Admission admission_{0.525, 2};
  server::Clock::time_point now_;
};

TEST_F(AdmissionTest, ARobotNeedsItsCostAtItsOwnRate) {
  Tick(3, 0.02);
  EXPECT_NEAR(admission_.Load(now_), 0.3, 1e-6);
  Tick(3, 0.04);
  EXPECT_NEAR(admission_.Load(now_), 0.15, 1e-3);
  Tick(3, 0.001);
  EXPECT_NEAR(admission_.Load(now_), 0.6, 1e-6) << "flat out, it counts as one step a budget";
  Tick(3, 0.02, /*budget=*/0.001);
  EXPECT_NEAR(admission_.Load(now_), 3 * 1.04e-3 / 0.02, 1e-3) << "its steps are cut short";
  admission_.Forget(0);
  EXPECT_NEAR(admission_.Load(now_), 2 * 1.04e-3 / 0.02, 1e-3);
  EXPECT_EQ(admission_.Load(now_ + FromSeconds(2)), 0) << "they have paused";
}

TEST_F(AdmissionTest, ANewSessionMustFitBesideTheOthers) {
  Tick(10, 0.02);
  EXPECT_EQ(admission_.Admit(7, now_), Verdict::kFull);
  EXPECT_EQ(admission_.Admit(8, now_), Verdict::kAdmitted) << "nothing is known of its kind";
  Tick(11, 0.02);
  EXPECT_TRUE(admission_.IsFull(now_));
  EXPECT_EQ(admission_.Admit(8, now_), Verdict::kFull);
}

TEST_F(AdmissionTest, ACrowdWaitsUntilThoseBeforeItHaveShownWhatTheyAre) {
  Tick(8, 0.02);
  EXPECT_EQ(admission_.Admit(7, now_), Verdict::kAdmitted);
  EXPECT_EQ(admission_.Admit(7, now_), Verdict::kAdmitted);
  EXPECT_EQ(admission_.Admit(7, now_), Verdict::kUnsure);
  admission_.Record(8, {7, now_, 1, kCost, 0.01, 0.02});
  EXPECT_EQ(admission_.Admit(7, now_), Verdict::kUnsure);
  now_ += 2 * Admission::kTimeToStart;
  EXPECT_EQ(admission_.Admit(7, now_), Verdict::kAdmitted) << "the second was no robot";
}

TEST_F(AdmissionTest, OtherProgramsLowerTheLimitByAtMostAThird) {
  const auto admits = [&](double taken, int cores) {
    admission_.LeaveRoomFor(taken, cores);
    return !admission_.IsFull(now_);
  };
  Tick(6, 0.02);
  EXPECT_TRUE(admits(2, 2));
  Tick(10, 0.02);
  EXPECT_TRUE(admits(0.5, 2));
  EXPECT_FALSE(admits(0.6, 2));
  EXPECT_EQ(admission_.Admit(8, now_), Verdict::kFull);
  EXPECT_TRUE(admits(40, 64)) << "a container's two threads on a large machine";
  Tick(11, 0.02);
  EXPECT_FALSE(admits(0, 64));

  Admission unlimited(0, 2);
  unlimited.LeaveRoomFor(2, 2);
  EXPECT_FALSE(unlimited.IsFull(now_));
}

TEST(CoreUse, CountsWhatIsNeitherIdleNorOurs) {
  server::CoreUse use;
  server::CoreUse::Reading reading{.cores = 4};
  const auto after = [&](double seconds, double idle, double own) {
    reading.time += FromSeconds(seconds);
    reading.idle_seconds += idle * seconds;
    reading.own_seconds += own * seconds;
    use.Add(reading);
    return use.taken_by_others();
  };
  EXPECT_EQ(after(100, 0, 0), 0) << "one reading says nothing";
  EXPECT_NEAR(after(0.5, 1, 3), 0, 1e-6);
  EXPECT_NEAR(after(0.5, 0.5, 2), 1.5, 1e-6);
  EXPECT_NEAR(after(0.01, 0, 0), 1.5, 1e-6) << "too short for the kernel's counts";
  EXPECT_GT(after(0.5, 4, 0), 1.3);
  EXPECT_LT(after(30, 4, 0), 0.01);
}

TEST(CoreUse, ReadsTheCoresThatItMayRunOn) {
  using server::CoreUse;
  EXPECT_GE(CoreUse::Read().value().cores, server::UsableCores());
  const ScratchFolder root;
  EXPECT_EQ(CoreUse::Read(root.path()), std::nullopt);
  const int core = sched_getcpu();
  root.Write("proc/stat", fmt::format("cpu  9 9 9 9 9\ncpu{} 5 6 7 250 50 1 1\n"
                                      "cpu100000 1 1 1 1 1\nintr 3\n",
                                      core));
  EXPECT_EQ(CoreUse::Read(root.path()).value().cores, 1);
  EXPECT_EQ(CoreUse::Read(root.path()).value().idle_seconds, 3);
  root.Write("proc/stat", fmt::format("cpu{} 0 0 0 0 0\n", core));
  EXPECT_EQ(CoreUse::Read(root.path()), std::nullopt);
}

TEST(StepCost, IsTheMeanOfUnevenStepsAndIsNotLoweredByCutOnes) {
  server::StepCost cost;
  cost.Record(FromSeconds(0.1), true);  // Cold
  for (int i = 0; i < 100; ++i) {
    cost.Record(FromSeconds(i % 4 == 3 ? 5e-4 : 1e-4), true);
    cost.Record(FromSeconds(1e-5), false);
    if (i > 20) EXPECT_NEAR(server::ToSeconds(cost.mean()), 2e-4, 2.5e-5);
  }
}

TEST_F(ServiceTest, AFullServerRefusesNewRobotsAndTakesThoseThatFailOver) {
  options_.limits.max_load = 0.05;  // 0.1 cores; a fake's step counts as 20 ms in 125.
  FakeStream robot(service());
  FakeStream simulator(service());
  robot.Ask(Open());
  robot.Ask(Step(0));
  EXPECT_TRUE(simulator.Ask(Open()).has_open()) << "steps without a budget do not count";
  v1::ControlRequest restore;
  restore.mutable_open()->set_checkpoint(robot.Ask(Text("save {}")).save().checkpoint());

  FakeStream newcomer(service());
  robot.Ask(Step(0, 0, "time_budget: 0.1"));
  EXPECT_THAT(newcomer.Ask(Open()), Refuses(kExhausted, "overloaded"));
  EXPECT_TRUE(FakeStream(service()).Ask(restore).has_open());
  FakeStream orphan(service());
  EXPECT_THAT(orphan.Ask(Text("open { session: 'lost' }")), Refuses(kNotFound, "another server"));
  EXPECT_TRUE(orphan.Ask(Open()).has_open());

  robot.Ask(Text("close {}"));
  EXPECT_TRUE(newcomer.Ask(Open()).has_open());
}

}  // namespace
}  // namespace trmpc::testing
