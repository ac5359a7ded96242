#include "tests/server/service/service_fixture.h"

namespace trmpc::testing {
namespace {

std::string MapOfCells(int count) {
  return fmt::format(
      "values {{ maps {{ key: 'm' value {{ cells {{ columns: {} rows: 1 uint8s: '{}' }} }} }} }}",
      count, std::string(count, 'a'));
}

TEST_F(ServiceTest, AStepOfAVanishedClientIsAppliedOnceAndItsRetryAnswered) {
  FakeStream first(service());
  const v1::ControlResponse opened = first.Ask(Open());
  first.Send(Step(FakeWorld::kHeldState, 1));
  world_.gate.AwaitArrivals(1);
  first.End(/*broken=*/true);

  FakeStream second(service());
  second.Send(Resume(opened));
  world_.gate.Open();
  EXPECT_EQ(second.Receive().open().sequence(), 1);
  EXPECT_EQ(Count(second.Ask(Step(FakeWorld::kHeldState, 1))), 1);
  EXPECT_EQ(Count(second.Ask(Step(0, 5))), 2);
  EXPECT_THAT(second.Ask(Step(0, 4)), Refuses(kInvalid, "must rise"));
  EXPECT_EQ(world_.steps().size(), 2);
}

TEST_F(ServiceTest, ATakeoverShutsTheOldStreamOut) {
  FakeStream first(service());
  FakeStream second(service());
  second.Ask(Resume(first.Ask(Open())));
  EXPECT_THAT(first.Ask(Step(0)), Refuses(absl::StatusCode::kAborted, "taken over"));
  first.End(/*broken=*/true);
  service().Expire(In(options_.limits.grace_time + 1));
  EXPECT_EQ(Count(second.Ask(Step(0))), 1) << "the old stream's end must not start the grace time";
}

TEST_F(ServiceTest, SessionsExpireAfterTheGraceTimeOrTheIdleTimeout) {
  options_.limits = {.idle_timeout = 5000, .grace_time = 1000};
  FakeStream broken(service());
  FakeStream idle(service());
  FakeStream mute(service());
  const v1::ControlResponse opened = broken.Ask(Open());
  idle.Ask(Open());
  broken.End(/*broken=*/true);

  service().Expire(In(500));
  EXPECT_EQ(service().registry().size(), 2);
  service().Expire(In(1001));
  EXPECT_EQ(service().registry().size(), 1);
  EXPECT_THAT(mute.Ask(Resume(opened)), Refuses(kNotFound, "expired"));

  service().Expire(In(5001));
  idle.handler().OnTick(In(5001));
  mute.handler().OnTick(In(5001));
  EXPECT_THAT(idle.status().value(), FailsWith("expired"));
  EXPECT_THAT(mute.status().value(), FailsWith("no `open`"));
  EXPECT_TRUE(Eventually([&] { return world_.alive == 0; }));
  EXPECT_EQ(service().registry().memory_bytes(), 0);
}

TEST_F(ServiceTest, AStepThatNobodyCanUseEndsEarly) {
  FakeStream stream(service());
  stream.Ask(Open());
  stream.Send(Step(FakeWorld::kEndlessState));
  ASSERT_TRUE(Eventually([&] { return world_.steps().size() == 1; }));
  stream.End(/*broken=*/true);
  service().Expire(In(options_.limits.grace_time + 1));
  EXPECT_EQ(service().registry().size(), 0);
  EXPECT_TRUE(Eventually([&] { return world_.alive == 0; }));
}

TEST_F(ServiceTest, AnOpenThatIsCancelledLeavesNoSession) {
  FakeStream stream(service());
  stream.Send(Text("open { problem { source: 'held' } }"));
  world_.gate.AwaitArrivals(1);
  stream.End(/*broken=*/true);
  world_.gate.Open();
  EXPECT_TRUE(Eventually([&] { return world_.opened == 1 && world_.alive == 0; }));
}

TEST_F(ServiceTest, CompilesAreBoundedAndDelayNoStep) {
  options_.threads = options_.compile_threads = 1;
  options_.limits.max_pending_compiles = 1;
  FakeStream robot(service());
  robot.Ask(Open());
  FakeStream compiling(service());
  FakeStream waiting(service());
  FakeStream refused(service());
  FakeStream stranger(service(), "other");
  compiling.Send(Text("open { problem { source: 'held' } }"));
  world_.gate.AwaitArrivals(1);
  waiting.Send(Open());
  stranger.Send(Open());

  EXPECT_THAT(refused.Ask(Open()), Refuses(kExhausted, "--max-pending-compiles"));
  EXPECT_EQ(Count(robot.Ask(Step(0))), 1);
  world_.gate.Open();
  EXPECT_TRUE(waiting.Receive().has_open());
  EXPECT_TRUE(stranger.Receive().has_open());
}

TEST_F(ServiceTest, SessionLimitsHoldForTheServerAndForEachTenant) {
  options_.limits = {.max_sessions = 2, .max_tenant_sessions = 1};
  FakeStream a(service(), "a");
  FakeStream a_again(service(), "a");
  FakeStream b(service(), "b");
  FakeStream c(service(), "c");
  a.Ask(Open());
  EXPECT_THAT(a_again.Ask(Open()), Refuses(kExhausted, "--max-tenant-sessions"));
  EXPECT_TRUE(b.Ask(Open()).has_open());
  EXPECT_THAT(c.Ask(Open()), Refuses(kExhausted, "--max-sessions"));
  EXPECT_TRUE(a.Ask(Text("close {}")).has_close());
  EXPECT_TRUE(a_again.Ask(Open()).has_open());
}

TEST_F(ServiceTest, AFullServerRefusesGrowthButLetsAMapBeReplaced) {
  options_.limits.max_memory_bytes = FakeWorld::kBytes + 4 * 100;
  FakeStream stream(service());
  stream.Ask(Open());
  EXPECT_THAT(stream.Ask(Step(0, 0, MapOfCells(101))), Refuses(kExhausted, "--max-memory"));
  EXPECT_EQ(Count(stream.Ask(Step(0, 0, MapOfCells(100)))), 1);
  EXPECT_EQ(service().registry().room(), 0);
  EXPECT_EQ(Count(stream.Ask(Step(0, 0, MapOfCells(100)))), 2);
  EXPECT_THAT(FakeStream(service()).Ask(Open()), Refuses(kExhausted, "--max-memory"));
}

TEST_F(ServiceTest, ATenantCannotSeeOrTakeAnothersSession) {
  FakeStream owner(service(), "a");
  const v1::ControlResponse opened = owner.Ask(Open());
  EXPECT_EQ(opened.open().session().size(), 32);
  EXPECT_THAT(FakeStream(service(), "b").Ask(Resume(opened)),
              Refuses(kNotFound, "no such session"));
  v1::ListSessionsResponse list;
  service().registry().List("b", list);
  EXPECT_EQ(list.sessions_size(), 0);
  service().registry().List("a", list);
  EXPECT_EQ(list.sessions_size(), 1);
}

// For ThreadSanitizer above all.
TEST_F(ServiceTest, StepsTakeoversAndSweepsAtOnceLoseNoStep) {
  constexpr int kRobots = 4;
  constexpr int kSteps = 60;
  server::Service& shared = service();
  const std::jthread janitor([&](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      v1::ListSessionsResponse list;
      shared.registry().List("", list);
      shared.Expire(In(0));
      std::this_thread::sleep_for(std::chrono::microseconds(200));
    }
  });
  std::vector<std::jthread> robots;
  for (int robot = 0; robot < kRobots; ++robot) {
    robots.emplace_back([&] {
      const v1::ControlResponse opened = FakeStream(shared).Ask(Open());
      for (int i = 1; i <= kSteps; ++i) {
        const auto step = Step(0, i, i % 3 == 0 ? fmt::format("options {{ seed: {} }}", i) : "");
        FakeStream lost(shared);
        FakeStream found(shared);
        lost.Ask(Resume(opened));
        lost.Send(step);
        lost.handler().OnTick(In(0));
        if (i % 2 == 0) lost.End(/*broken=*/true);
        found.Ask(Resume(opened));
        EXPECT_EQ(Count(found.Ask(step)), i);
      }
    });
  }
  robots.clear();
  EXPECT_EQ(world_.steps().size(), kRobots * kSteps);
}

}  // namespace
}  // namespace trmpc::testing
