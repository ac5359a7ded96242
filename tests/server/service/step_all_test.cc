#include <list>

#include "tests/server/service/service_fixture.h"

namespace trmpc::testing {
namespace {

v1::ControlRequest StepsOf(const std::vector<std::pair<std::string, double>>& steps) {
  v1::ControlRequest request = Text("step_all {}");
  for (const auto& [token, state] : steps) {
    v1::StepRequest& step = *request.mutable_step_all()->add_steps();
    step.set_session(token);
    step.set_sequence(1);
    step.add_state(state);
  }
  return request;
}

TEST_F(ServiceTest, EachOfManyStepsHasItsOwnOutcome) {
  FakeStream good(service()), bad(service()), foreign(service(), "another tenant");
  const std::string token = good.Ask(Open()).open().session();
  const auto request = StepsOf({{token, 0},
                                {bad.Ask(Open()).open().session(), NAN},
                                {foreign.Ask(Open()).open().session(), 0},
                                {token, 0},
                                {"", 0}});
  FakeStream gateway(service());
  const auto outcomes = gateway.Ask(request).step_all().outcomes();
  ASSERT_EQ(outcomes.size(), 5);
  EXPECT_EQ(outcomes[0].step().control(0), 1);
  EXPECT_THAT(outcomes[1], Refuses(kInvalid, "bad state"));
  EXPECT_EQ(outcomes[1].error().sequence(), 1);
  EXPECT_THAT(outcomes[2], Refuses(kNotFound, "no such session"));
  EXPECT_THAT(outcomes[3], Refuses(kInvalid, "already has a step"));
  EXPECT_THAT(outcomes[4], Refuses(kInvalid, "token"));
  EXPECT_EQ(Count(good.Ask(Step(0, 1))), 1) << "sent again, it is not applied twice";

  EXPECT_TRUE(gateway.Ask(StepsOf({})).has_step_all());
  EXPECT_THAT(gateway.Ask(StepsOf({10'001, {token, 0}})), Refuses(kExhausted, "10000"));
}

TEST_F(ServiceTest, ManyStepsRunSideBySideAndNoneFollowsAHandover) {
  std::list<FakeStream> robots;
  std::vector<std::pair<std::string, double>> steps;
  for (int i = 0; i < 3; ++i) {
    steps.emplace_back(robots.emplace_back(service()).Ask(Open()).open().session(),
                       FakeWorld::kHeldState);
  }
  robots.front().Send(StepsOf(steps));
  world_.gate.AwaitArrivals(2);
  service().set_phase(server::Service::Phase::kDraining);
  world_.gate.Open();
  const auto outcomes = robots.front().Receive().step_all().outcomes();
  EXPECT_THAT(outcomes, ::testing::Contains(Refuses(absl::StatusCode::kUnavailable, "stopping")));
  EXPECT_EQ(world_.steps().size(), 2);
  EXPECT_TRUE(robots.front().Receive().has_handover());
}

}  // namespace
}  // namespace trmpc::testing
