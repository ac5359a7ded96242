#include <gmock/gmock.h>

#include "tests/clients/cpp/relay.h"
#include "tests/server/support/test_server.h"

namespace trmpc::testing {
namespace {

using Replies = std::vector<absl::StatusOr<client::Reply>>;

struct Robots {
  Robots(const std::string& address, int count, double silence_limit = 1000)
      : client(ConnectTo(address)) {
    for (int i = 0; i < count; ++i) {
      sessions.push_back(
          Must(client.Open(kCartpole, {.options = {{"seed", i}}, .silence_limit = silence_limit})));
    }
  }

  Replies Step(const std::vector<std::vector<double>>& states, std::optional<double> timeout = {},
               const client::StepOptions& options = {}) {
    std::vector<client::SessionStep> steps;
    for (size_t i = 0; i < sessions.size(); ++i) {
      steps.push_back({&sessions[i], states[i % states.size()], options});
    }
    return client.StepAll(std::move(steps), timeout);
  }

  client::Client client;
  std::vector<client::Session> sessions;
};

// A fake's control counts its steps; -1 stands for an error.
std::vector<double> Counts(const Replies& replies) {
  std::vector<double> counts;
  for (const auto& reply : replies) counts.push_back(reply.ok() ? reply->control[0] : -1);
  return counts;
}

TEST(StepAll, GivesEachTheBitsThatItHasAloneThroughAHandover) {
  const auto first = StartServer();
  const auto second = StartServer();
  Robots together(first->address() + "," + second->address(), 8), alone(second->address(), 8);
  std::jthread stopper;
  for (int k = 0; k < 40; ++k) {
    if (k == 5) stopper = std::jthread([&] { first->Stop(); });
    if (k == 35) stopper.join();
    const std::vector<double> state = {0, 0, 0.1 * k, 0};
    const Replies replies = together.Step({state});
    for (int i = 0; i < 8; ++i) {
      ASSERT_EQ(Must(replies[i]).plan.controls, Must(alone.sessions[i].Step(state)).plan.controls);
    }
  }
  for (const auto& session : together.sessions) EXPECT_EQ(session.reconnects().handed_over, 1);
}

class StepAllTest : public ::testing::Test {
 protected:
  static constexpr double kHeld = FakeWorld::kHeldState;

  FakeWorld first_world_, second_world_;
  std::unique_ptr<server::Server> first_ = StartServer(OnAFreePort(), &first_world_);
  std::unique_ptr<server::Server> second_ = StartServer(OnAFreePort(), &second_world_);
  Relay relay_{first_->address()};
  Robots robots_{relay_.address(), 3};
};

TEST_F(StepAllTest, AnErrorIsOneRobotsAndServersMayDiffer) {
  robots_.sessions.push_back(Must(ConnectTo(second_->address()).Open(kCartpole)));
  const Replies replies = robots_.Step({{NAN}, {0}, {0}, {0}});
  EXPECT_THAT(replies[0], FailsWith("bad state"));
  EXPECT_EQ(Counts(replies), (std::vector<double>{-1, 1, 1, 1}));
  const double state = 0;
  const client::SessionStep step = {&robots_.sessions[0], {&state, 1}};
  EXPECT_EQ(Counts(robots_.client.StepAll({step, step, {}})), (std::vector<double>{1, -1, -1}));
}

TEST_F(StepAllTest, ALateAnswerRenewsEveryPlan) {
  EXPECT_THAT(robots_.Step({{0}, {kHeld}}, 0.01), ::testing::Each(FailsWith("no answer")))
      << "they share one answer";
  EXPECT_THAT(robots_.Step({{0}}, 0.01), ::testing::Each(FailsWith("no answer")));
  first_world_.gate.Open();
  const Replies replies = robots_.Step({{0}});
  EXPECT_EQ(Counts(replies), (std::vector<double>{2, 2, 2})) << "the old state is not sent";
  EXPECT_EQ(Must(replies[2]).time, 2 * FakeWorld::kDt);
  for (const auto& session : robots_.sessions) EXPECT_EQ(session.reconnects().resumed, 0);
}

TEST_F(StepAllTest, ASessionCanGoOnAloneOrLoseItsCarrier) {
  robots_.Step({{kHeld}, {0}, {0}}, 0.01);
  ASSERT_TRUE(Eventually([&] { return first_world_.steps().size() == 3; }));
  EXPECT_EQ(Must(robots_.sessions[1].Step(std::vector{0.0})).control[0], 2);
  first_world_.gate.Open();
  robots_.sessions.erase(robots_.sessions.begin());
  EXPECT_EQ(Counts(robots_.Step({{0}})), (std::vector<double>{3, 2}));
}

TEST_F(StepAllTest, ALostAnswerIsNotAppliedTwiceAndALostServerLosesNoValue) {
  relay_.MuteServer();
  const std::jthread breaker([&] {
    Eventually([&] { return first_world_.steps().size() == 3; });
    relay_.Switch(first_->address());
  });
  client::StepOptions options;
  options.values.SetParam("goal", 4);
  EXPECT_EQ(Counts(robots_.Step({{0}}, {}, options)), (std::vector<double>{1, 1, 1}));
  relay_.Switch(second_->address());
  EXPECT_EQ(Counts(robots_.Step({{0}})), (std::vector<double>{1, 1, 1}));
  for (const SeenStep& seen : second_world_.steps()) {
    EXPECT_EQ(seen.values.params.at("goal").values[0], 4);
    EXPECT_EQ(seen.warm_start.at(0), 1.01);
  }
}

TEST_F(StepAllTest, AllLeaveAServerThatHangs) {
  Robots robots(relay_.address(), 3, /*silence_limit=*/0.05);
  relay_.Freeze({first_->address(), second_->address()});
  EXPECT_TRUE(Eventually([&] { return std::ranges::min(Counts(robots.Step({{0}}, 0.02))) > 0; }));
  EXPECT_GE(second_world_.opened, 3);
  relay_.Switch();
}

}  // namespace
}  // namespace trmpc::testing
