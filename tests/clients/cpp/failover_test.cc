#include <gmock/gmock.h>

#include "clients/cpp/silence_limit.h"
#include "tests/clients/cpp/relay.h"
#include "tests/server/support/test_server.h"

namespace trmpc::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::Optional;

// Two servers of fake controllers, and a session that starts on the first.
class FailoverTest : public ::testing::Test {
 protected:
  static constexpr double kDt = FakeWorld::kDt;

  absl::StatusOr<client::Reply> Step(double state, client::StepOptions options = {}) {
    return session_.Step({&state, 1}, std::move(options));
  }
  static client::Values Param(const std::string& name, double value) {
    client::Values values;
    values.SetParam(name, value);
    return values;
  }

  FakeWorld first_world_;
  FakeWorld second_world_;
  std::unique_ptr<server::Server> first_ = StartServer(OnAFreePort(), &first_world_);
  std::unique_ptr<server::Server> second_ = StartServer(OnAFreePort(), &second_world_);
  Relay relay_{first_->address()};
  client::Session session_ =
      Must(ConnectTo(relay_.address())
               .Open(kCartpole, {.options = {{"seed", 1}}, .silence_limit = 1000}));
};

TEST_F(FailoverTest, AStepWhoseAnswerWasLostIsNotAppliedTwice) {
  Must(Step(0));
  relay_.MuteServer();
  const std::jthread breaker([&] {
    Eventually([&] { return first_world_.steps().size() == 2; });
    relay_.Switch(first_->address());
  });
  EXPECT_THAT(Must(Step(0)).control, ElementsAre(2));
  EXPECT_THAT(Must(Step(0)).control, ElementsAre(3));
  EXPECT_EQ(session_.reconnects().resumed, 1);
  EXPECT_EQ(session_.reconnects().reopened, 0);
}

TEST_F(FailoverTest, ALostSessionIsRebuiltWithItsValuesPlanAndClock) {
  client::Values values = Param("goal", 1);
  values.SetMap("costs", {.cell_size = 1, .columns = 2, .rows = 2},
                std::vector<uint8_t>{1, 2, 3, 4});
  values.SetReference("target", std::vector<double>{0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5});
  Must(Step(0, {.time = 100, .values = values, .options = {{"sigma", 1.0}}}));
  values = {};
  values.PatchMap("costs", {1, 0, 1, 2}, std::vector<float>{0.5, 9});
  Must(Step(0, {.values = values, .options = {{"sigma", 2.0}}}));
  EXPECT_THAT(Step(0, {.values = Param("unknown", 0)}), FailsWith("unknown param"));

  relay_.Switch();
  EXPECT_FALSE(Step(0, {.timeout = 0.01, .values = Param("goal", 2)}).ok());
  EXPECT_THAT(session_.PlannedControl(), Optional(ElementsAre(2.01)));
  EXPECT_FALSE(Step(0, {.timeout = 0.01, .values = Param("speed", 3)}).ok());
  EXPECT_THAT(session_.PlannedControl(), Optional(ElementsAre(2.02)));
  EXPECT_EQ(session_.PlannedControl(100 + (1 + FakeWorld::kHorizon) * kDt), std::nullopt);

  relay_.Switch(second_->address());
  Must(Step(7));
  EXPECT_EQ(session_.reconnects().reopened, 1);
  ASSERT_EQ(second_world_.steps().size(), 1) << "old states are not sent";
  const SeenStep seen = second_world_.steps()[0];
  EXPECT_EQ(seen.time, 100 + 4 * kDt);
  EXPECT_EQ(seen.start_time, 100);
  EXPECT_THAT(seen.warm_start, ElementsAre(2.03, 2.04, 2.05, 2.06, 2.07));
  EXPECT_THAT(seen.applied_control, ElementsAre(2.02));
  EXPECT_EQ(seen.options.seed, 1);
  EXPECT_THAT(seen.options.sigma, ElementsAre(2));
  EXPECT_THAT(seen.values.params.at("goal").values, ElementsAre(2));
  EXPECT_THAT(seen.values.params.at("speed").values, ElementsAre(3));
  EXPECT_THAT(seen.values.maps.at("costs").cells, ElementsAre(1, 0.5, 3, 9));
  EXPECT_THAT(seen.values.references.at("target").values, ElementsAre(4, 4, 5, 5));

  Must(Step(8));
  EXPECT_TRUE(second_world_.steps()[1].warm_start.empty());
}

TEST_F(FailoverTest, AResetDuringAnOutageIsNotLost) {
  Must(Step(0, {.time = 5}));
  relay_.Switch();
  EXPECT_FALSE(Step(0, {.timeout = 0.01, .reset = true}).ok());
  relay_.Switch(first_->address());
  Must(Step(1));
  EXPECT_TRUE(first_world_.steps().back().reset);
}

TEST_F(FailoverTest, ARestoredSessionIsRebuiltFromItsCheckpointAndLaterChanges) {
  Must(Step(0, {.values = Param("early", 1)}));
  session_ = Must(ConnectTo(relay_.address()).Restore(Must(session_.Save())));
  Must(Step(0, {.values = Param("late", 2)}));
  relay_.Switch(second_->address());
  Must(Step(0));
  EXPECT_EQ(second_world_.steps().at(0).values.params.size(), 2);
}

TEST_F(FailoverTest, ALateAnswerIsNotTakenForTheNextSteps) {
  EXPECT_THAT(Step(FakeWorld::kHeldState, {.timeout = 0.01}), FailsWith("no answer"));
  first_world_.gate.AwaitArrivals(1);
  EXPECT_THAT(Step(NAN, {.timeout = 0.01}), FailsWith("no answer"));
  EXPECT_THAT(Step(1, {.timeout = 0.01, .values = Param("goal", 4)}), FailsWith("no answer"));
  first_world_.gate.Open();
  const client::Reply reply = Must(Step(2));
  EXPECT_EQ(reply.time, 3 * kDt);
  EXPECT_THAT(reply.warning, ::testing::HasSubstr("bad state"));

  relay_.Switch(second_->address());
  Must(Step(3));
  EXPECT_THAT(second_world_.steps().at(0).values.params.at("goal").values, ElementsAre(4));
}

TEST_F(FailoverTest, AStepInTwoHalvesCanBeAskedForAgain) {
  EXPECT_THAT(session_.FinishStep(), FailsWith("BeginStep first"));
  Must(session_.BeginStep(std::vector{FakeWorld::kHeldState}));
  EXPECT_THAT(session_.FinishStep(0.01), FailsWith("no answer"));
  first_world_.gate.Open();
  EXPECT_THAT(Must(session_.FinishStep()).control, ElementsAre(1));
  EXPECT_THAT(session_.FinishStep(), FailsWith("BeginStep first"));
}

TEST_F(FailoverTest, ASilentServerIsGivenUpForTheNextAddress) {
  client::Session session = Must(ConnectTo(relay_.address() + "," + second_->address())
                                     .Open(kCartpole, {.silence_limit = 0.05}));
  relay_.MuteServer();
  const double state = 0;
  EXPECT_TRUE(Eventually([&] { return session.Step({&state, 1}, {.timeout = 0.02}).ok(); }));
  EXPECT_FALSE(second_world_.steps().empty());
  relay_.Switch();
}

TEST_F(FailoverTest, BehindABalancerAServerThatHangsIsLeftByDefault) {
  client::Session session = Must(ConnectTo(relay_.address()).Open(kCartpole));
  const double state = 0;
  Must(session.Step({&state, 1}));
  const std::string& hung = first_->address();
  relay_.Freeze({hung, hung, hung, hung, second_->address()});
  EXPECT_TRUE(Eventually([&] { return session.Step({&state, 1}, {.timeout = 0.02}).ok(); }));
  EXPECT_FALSE(second_world_.steps().empty());
  relay_.Switch();
}

TEST_F(FailoverTest, BehindABalancerAFullServerIsPassedBy) {
  server::ServerOptions options = OnAFreePort();
  options.limits.max_sessions = 1;
  const auto full = StartServer(options, &first_world_);
  Relay balancer(full->address());
  const client::Client client = ConnectTo(balancer.address());
  client::Session first = Must(client.Open(kCartpole));
  EXPECT_THAT(client.Open(kCartpole), FailsWith("--max-sessions"));
  balancer.Balance({full->address(), second_->address()});
  const client::Session second = Must(client.Open(kCartpole));
  EXPECT_EQ(second_world_.opened, 1);
  Must(first.Step(std::vector{0.0}));
  EXPECT_EQ(first.reconnects().resumed, 0) << "it keeps its connection";
}

TEST_F(FailoverTest, ACheckpointThatCannotBeReadFallsBackToReopening) {
  second_world_.reads_checkpoints = false;
  const client::Client client = ConnectTo(first_->address() + "," + second_->address());
  client::Session opened = Must(client.Open(kCartpole, {.options = {{"seed", 3}}}));
  const std::vector state = {0.0};
  Must(opened.Step(state, {.time = 5, .values = Param("early", 1)}));
  client::Session restored = Must(client.Restore(Must(opened.Save())));
  for (client::Session* session : {&opened, &restored}) {
    Must(session->Step(state, {.time = 5 + kDt, .values = Param("late", 2)}));
  }
  first_->Stop();
  for (client::Session* session : {&opened, &restored}) {
    Must(session->Step(state));
    EXPECT_EQ(session->reconnects().reopened, 1);
    const SeenStep seen = second_world_.steps().back();
    EXPECT_EQ(seen.values.params.size(), 2);
    EXPECT_EQ(seen.options.seed, 3);
    EXPECT_EQ(seen.time, 5 + 2 * kDt);
    EXPECT_EQ(seen.warm_start.at(0), 2.01);
  }
}

TEST(SilenceLimit, LiesInsideThePlanAndAllowsForSlowSteps) {
  const client::ProblemInfo problem = {.dt = 0.02, .horizon = 30};
  v1::ControlRequest step;
  step.mutable_step();
  client::SilenceLimit limit(client::SessionOptions().silence_limit);
  EXPECT_EQ(limit.For(step, problem), 1) << "there is no plan yet";
  limit.StepTook(0.001);
  EXPECT_NEAR(limit.For(step, problem), 0.2, 1e-3);
  limit.StepTook(0.25);
  limit.StepTook(0.001);
  EXPECT_NEAR(limit.For(step, problem), 0.75, 0.02);
  step.mutable_step()->mutable_options();
  limit.Passed();
  EXPECT_EQ(limit.For(step, problem), 2) << "a compile, and a second try";
  EXPECT_EQ(client::SilenceLimit(0.05).For(step, problem), 0.05);
}

TEST(Failover, ARestoredSessionKeepsItsClockAndReferencesThroughALostServer) {
  const auto first = StartServer();
  const auto second = StartServer();
  const auto problem = client::Problem::FromText(
      "dt 1\nhorizon 2\nstate x\ncontrol u in [0, 1]\nreference r = 0\nder x = u\n"
      "cost t = where(ahead == 0, time, 0)\ncost row = where(ahead == 0, r, 0)");
  const std::vector state = {0.0};
  for (const int steps_before_saving : {0, 2}) {
    Relay relay(first->address());
    const client::Client client = ConnectTo(relay.address());
    client::Values values;
    values.SetReference("r", std::vector<double>{0, 1, 2, 3, 4, 5, 6});
    client::Session session = Must(client.Open(problem, {.values = values}));
    for (int k = 0; k < 4; ++k) {
      if (k == steps_before_saving) session = Must(client.Restore(Must(session.Save())));
      Must(session.Step(state, {.time = 100.0 + k}));
    }
    relay.Switch(second->address());
    EXPECT_THAT(Must(session.Step(state, {.want_terms = true})).terms, ElementsAre(4, 4));
  }
}

TEST(Failover, AStoppingServerHandsOverWithTheSameBits) {
  const auto second = StartServer();
  client::Session undisturbed = Must(ConnectTo(second->address()).Open(kCartpole));
  const std::vector<double> expected = DriveBlind(undisturbed, 0, 6);
  for (const bool paused : {false, true}) {
    const auto first = StartServer();
    const client::Client watcher = ConnectTo(first->address());
    client::Session session =
        Must(ConnectTo(first->address() + "," + second->address()).Open(kCartpole));
    std::vector<double> got = DriveBlind(session, 0, 3);
    std::jthread stopper([&] { first->Stop(); });
    if (paused) stopper.join();
    Eventually([&] { return !watcher.ListProblems().ok(); });
    std::ranges::copy(DriveBlind(session, 3, 3), std::back_inserter(got));
    EXPECT_EQ(got, expected) << "paused: " << paused;
    EXPECT_EQ(session.reconnects().handed_over, 1);
  }
}

TEST(Failover, ARebuildLeavesOutTheOptionsOfAnEarlierUpdateRule) {
  const auto first = StartServer();
  const auto second = StartServer();
  Relay relay(first->address());
  client::Session session = Must(ConnectTo(relay.address()).Open(kCartpole, {{{"epsilon", 1.5}}}));
  Must(session.Update({}, {{"update", "cem"}}));
  Must(session.Step(kHanging));
  const client::OptionTexts before = session.options();
  relay.Switch(second->address());
  Must(session.Step(kHanging));
  EXPECT_EQ(session.reconnects().reopened, 1);
  EXPECT_EQ(session.options(), before);
}

TEST(Failover, AnExpiredSessionIsRebuilt) {
  FakeWorld world;
  server::ServerOptions options = OnAFreePort();
  options.limits.idle_timeout = 0.5;
  const auto server = StartServer(options, &world);
  client::Session session = Must(ConnectTo(server->address()).Open(kCartpole));
  ASSERT_TRUE(Eventually([&] { return world.alive == 0; }));
  Must(session.Step(std::vector{0.0}));
  EXPECT_GE(session.reconnects().reopened, 1);
}

}  // namespace
}  // namespace trmpc::testing
