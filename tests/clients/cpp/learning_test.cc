#include <gmock/gmock.h>

#include <numbers>

#include "tests/clients/cpp/relay.h"
#include "tests/server/support/test_server.h"

namespace trmpc::testing {
namespace {

constexpr char kWheel[] = R"(
dt 0.1
horizon 10
state angle
param gain = 1
control u in [-4, 4]
der angle = gain * u
cost error = wrap(angle - time)^2 + 0.1 * u^2
estimate gain in [0.2, 5]
)";

TEST(ClientFeedback, SteersByTheGainsWithinTheLimits) {
  const auto server = StartServer();
  client::Session session =
      Must(ConnectTo(server->address()).Open(client::Problem::FromText(kWheel)));
  EXPECT_TRUE(absl::IsOutOfRange(session.SteeredControl(std::vector{0.0}).status()));
  Must(session.Step(std::vector{0.0}));
  EXPECT_THAT(session.SteeredControl(std::vector{0.0}), FailsWith("want_gains"));

  const client::Plan plan =
      Must(session.Step(std::vector{0.1}, {.time = 0.1, .want_gains = true})).plan;
  const double angle = (plan.expected_states[2] + plan.expected_states[3]) / 2 + 0.01;
  for (const double turn : {0.0, 2 * std::numbers::pi}) {
    EXPECT_NEAR(Must(session.SteeredControl(std::vector{angle + turn}, 0.35))[0],
                plan.controls[2] + 0.01 * plan.gains[2], 1e-9);
  }
  EXPECT_LT(plan.gains[2], -1);
  EXPECT_EQ(Must(session.SteeredControl(std::vector{angle + 3}, 0.35))[0], -4);
  EXPECT_THAT(session.SteeredControl(std::vector{0.0, 0.0}), FailsWith("1 finite"));
  EXPECT_TRUE(absl::IsOutOfRange(session.SteeredControl(std::vector{0.0}, 5).status()));
}

TEST(ClientFeedback, EstimatesComeFromWhatWasSteeredAndSurviveALostServer) {
  const auto first = StartServer();
  const auto second = StartServer();
  for (const bool overruled : {false, true}) {
    Relay relay(first->address());
    client::Session session =
        Must(ConnectTo(relay.address()).Open(client::Problem::FromText(kWheel)));
    double angle = 0;
    client::Estimate before;
    for (int tick = 0; tick < 10; ++tick) {
      before = Must(session.Step({&angle, 1}, {.time = 0.1 * tick, .want_gains = true}))
                   .estimates["gain"];
      for (int k = 0; k < 10; ++k)
        angle += 0.01 * 2 *
                 Must(session.SteeredControl(std::vector{angle - 0.3}, 0.1 * tick + 0.01 * k))[0];
    }
    EXPECT_NEAR(before.values[0], 2, 0.01);
    client::Values own;
    own.SetParam("gain", 3);
    if (overruled) Must(session.Update(own));
    relay.Switch(second->address());
    const client::Estimate after = Must(session.Step({&angle, 1})).estimates["gain"];
    EXPECT_EQ(session.reconnects().reopened, 1);
    EXPECT_EQ(after.values[0], overruled ? 3 : before.values[0]);
    EXPECT_EQ(after.deviations[0] > 0.1, overruled);
  }
}

}  // namespace
}  // namespace trmpc::testing
