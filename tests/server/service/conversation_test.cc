#include "tests/server/service/service_fixture.h"

namespace trmpc::testing {
namespace {

using server::Conversation;
using Phase = server::Service::Phase;

TEST_F(ServiceTest, RefusalsLeaveTheStreamOpen) {
  FakeStream stream(service());
  EXPECT_THAT(stream.Ask(Step(0)), Refuses(absl::StatusCode::kFailedPrecondition, "`open` first"));
  EXPECT_THAT(stream.Ask(Text("")), Refuses(kInvalid, "empty"));
  EXPECT_THAT(stream.Ask(Text("open {}")), Refuses(kInvalid, "needs a problem"));
  EXPECT_THAT(stream.Ask(Open("label: '" + std::string(129, 'x') + "'")),
              Refuses(kInvalid, "label"));
  EXPECT_THAT(stream.Ask(Text("open { checkpoint: 'x' options { seed: 1 } }")),
              Refuses(kInvalid, "use `update`"));
  ASSERT_TRUE(stream.Offer("\xff\xff\xff"));
  EXPECT_THAT(stream.Receive(), Refuses(kInvalid, "well-formed"));

  ASSERT_TRUE(stream.Ask(Open()).has_open());
  EXPECT_THAT(stream.Ask(Open()), Refuses(absl::StatusCode::kFailedPrecondition, "`close` first"));
  EXPECT_THAT(stream.Ask(Step(0, 0, "time_budget: nan")), Refuses(kInvalid, "time_budget"));
  EXPECT_THAT(stream.Ask(Step(FakeWorld::kThrowingState)), Refuses(kExhausted, "out of memory"));
  EXPECT_EQ(Count(stream.Ask(Step(0, 0, "time_budget: inf"))), 1);
  EXPECT_EQ(stream.status(), std::nullopt);
}

TEST_F(ServiceTest, AStepWithABadStateChangesNoOption) {
  FakeStream stream(service());
  stream.Ask(Open("options { samples: 5 }"));
  const v1::ControlResponse refused = stream.Ask(Step(NAN, 4, "options { samples: 9 }"));
  EXPECT_THAT(refused, Refuses(kInvalid, "bad state"));
  EXPECT_EQ(refused.error().sequence(), 4);
  stream.Ask(Step(0));
  EXPECT_EQ(world_.steps().back().options.samples, 5);

  EXPECT_EQ(stream.Ask(Step(0, 0, "options { samples: 9 }")).step().options().samples(), 9);
  stream.Ask(Step(0, 0, "options { samples: 9 }"));
  EXPECT_EQ(world_.configured, 1) << "options that are sent again cost nothing";
}

TEST_F(ServiceTest, AnswersEveryWaitingStepInOrder) {
  FakeStream stream(service());
  stream.Ask(Open());
  stream.Send(Step(FakeWorld::kHeldState, 1));
  for (int i = 2; i <= 5; ++i) stream.Send(Step(i, i));
  world_.gate.Open();
  for (int i = 1; i <= 5; ++i) EXPECT_EQ(stream.Receive().step().sequence(), i);
}

TEST_F(ServiceTest, NewestOnlySkipsStatesButKeepsTheirValuesAndTicks) {
  FakeStream stream(service());
  stream.Ask(Open("newest_only: true"));
  stream.Send(Step(FakeWorld::kHeldState, 1));
  world_.gate.AwaitArrivals(1);
  stream.Send(Step(2, 2, "values { params { key: 'goal' value { values: 7 } } }"));
  stream.Send(Step(3, 3));
  stream.Send(Step(4, 4));
  stream.Send(Step(5, 5, "reset: true"));
  stream.Send(Step(6, 6));
  world_.gate.Open();

  EXPECT_EQ(stream.Receive().step().sequence(), 1);
  const v1::StepResponse reset = stream.Receive().step();
  EXPECT_EQ(reset.sequence(), 5) << "a reset is never skipped";
  EXPECT_EQ(reset.skipped(), 3);
  EXPECT_EQ(stream.Receive().step().sequence(), 6);
  EXPECT_THAT(world_.steps().at(1).values.params.at("goal").values, ::testing::ElementsAre(7));

  // A response that is not taken holds the steps behind it.
  stream.Send(Step(7, 7, "time: 10"));
  ASSERT_TRUE(Eventually([&] { return world_.steps().size() == 4; }));
  for (int i = 8; i <= 10; ++i) stream.Send(Step(i, i));
  stream.Receive();
  EXPECT_EQ(stream.Receive().step().time(), 10 + 3 * FakeWorld::kDt);
}

TEST_F(ServiceTest, ABurstAfterALongCalmIsSoonSkipped) {
  constexpr int kCalm = 49;
  constexpr int kLast = kCalm + 50;
  FakeStream stream(service());
  stream.Ask(Open("newest_only: true"));
  for (int i = 1; i <= kCalm; ++i) stream.Ask(Step(0, i));

  // Like a transport that holds a backlog: it delivers whenever the server reads.
  int next = kCalm + 1;
  const auto deliver = [&] {
    while (next <= kLast &&
           stream.Offer(
               Step(FakeWorld::kEndlessState, next, "time_budget: 0.005").SerializeAsString()))
      ++next;
  };
  int answers = 0;
  do {
    deliver();
    ++answers;
  } while (stream.Receive().step().sequence() < kLast);
  EXPECT_LE(answers, 8);
}

TEST_F(ServiceTest, AClientThatNeverReadsStallsOnlyItself) {
  options_.threads = 1;
  FakeStream deaf(service());
  deaf.Ask(Open());
  size_t taken = 0;
  while (taken < 1000 && deaf.Offer(Step(0).SerializeAsString())) ++taken;
  EXPECT_EQ(taken, Conversation::kMostWaiting + 1);

  FakeStream other(service());
  other.Ask(Open());
  for (int i = 1; i <= 3; ++i) EXPECT_EQ(Count(other.Ask(Step(0))), i);
  EXPECT_EQ(world_.steps().size(), 4);
}

TEST_F(ServiceTest, TheBudgetCountsFromArrival) {
  FakeStream stream(service());
  stream.Ask(Open());
  EXPECT_EQ(stream.Ask(Step(FakeWorld::kEndlessState, 0, "time_budget: 0.001")).step().status(),
            v1::STATUS_CUT_SHORT);

  // Two hours late, with a budget of one: counted from the solver's start, it would not end.
  ASSERT_TRUE(
      stream.Offer(Step(FakeWorld::kEndlessState, 0, "time_budget: 3600").SerializeAsString(),
                   server::Clock::now() - std::chrono::hours(2)));
  const v1::StepResponse late = stream.Receive().step();
  EXPECT_EQ(late.status(), v1::STATUS_CUT_SHORT);
  EXPECT_GE(late.queue_time(), 7200);
}

TEST_F(ServiceTest, AHalfCloseIsServedToTheEndAndEndsTheSession) {
  FakeStream stream(service());
  stream.Ask(Open());
  stream.Send(Step(0));
  stream.Send(Step(0));
  stream.handler().OnReadsDone();
  EXPECT_EQ(Count(stream.Receive()), 1);
  EXPECT_EQ(Count(stream.Receive()), 2);
  EXPECT_EQ(stream.status(), absl::OkStatus());
  stream.End(/*broken=*/false);
  EXPECT_TRUE(Eventually([&] { return world_.alive == 0; }));
}

TEST_F(ServiceTest, ADrainFinishesTheRunningStepAndHandsOverWhatFollows) {
  FakeStream stream(service());
  FakeStream newcomer(service());
  stream.Ask(Open());
  stream.Send(Step(FakeWorld::kHeldState, 1));
  world_.gate.AwaitArrivals(1);
  stream.Send(Step(2, 2));
  service().set_phase(Phase::kDraining);
  world_.gate.Open();

  EXPECT_EQ(Count(stream.Receive()), 1);
  v1::ControlRequest restore;
  restore.mutable_open()->set_checkpoint(stream.Receive().handover().checkpoint());
  EXPECT_THAT(stream.status().value(), FailsWith("stopping"));
  newcomer.Send(Open());
  EXPECT_THAT(newcomer.status().value(), FailsWith("stopping"));

  server::Service next(options_, std::make_unique<FakeEngine>(world_));
  FakeStream moved(next);
  EXPECT_EQ(moved.Ask(restore).open().sequence(), 1);
  EXPECT_EQ(Count(moved.Ask(Step(0, 1))), 1) << "the checkpoint knows the last step";
  EXPECT_EQ(Count(moved.Ask(Step(2, 2))), 2);
}

TEST_F(ServiceTest, ASilentRobotGetsItsHandoverAndIsNotWaitedFor) {
  FakeStream stream(service());
  stream.Ask(Open());
  service().set_phase(Phase::kDraining);
  stream.handler().OnTick(In(0));
  EXPECT_TRUE(stream.Receive().has_handover());
  EXPECT_EQ(stream.status(), std::nullopt);
  stream.handler().OnTick(In(2));
  EXPECT_THAT(stream.status().value(), FailsWith("stopping"));
}

}  // namespace
}  // namespace trmpc::testing
