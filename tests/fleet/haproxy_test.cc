#include <gtest/gtest.h>

#include "tests/fleet/fleet.h"

namespace trmpc::testing {
namespace {

// Each robot waits for its replies, so that the outcome does not depend on this machine's speed.
// bench/service runs the same drills in real time.
TEST(Haproxy, FiftyRobotsBalanceThroughARollingRestartAndAKill) {
  constexpr int kRobots = 50;
  constexpr int kStepsToBalance = 300;
  Fleet fleet;
  Process load(
      Trmpc({"load", "cartpole", "--server", fleet.address(), "--set", "preset=paper", "--robots",
             std::to_string(kRobots), "--seconds", "600", "--wait", "--json"}));
  const auto all_on = [&](int index, int steps) {
    return Eventually([&] {
      std::this_thread::sleep_for(std::chrono::milliseconds(100));
      return fleet.server(index).Sessions().size() == kRobots &&
             fleet.server(index).FewestSteps() >= steps;
    });
  };
  ASSERT_TRUE(Eventually([&] {
    return fleet.server(0).Sessions().size() + fleet.server(1).Sessions().size() == kRobots;
  }));
  const size_t on_first = fleet.server(0).Sessions().size();
  EXPECT_LT(on_first, kRobots);

  // The new server starts once all have left the old one's address, so that the counts are exact.
  for (const int index : {0, 1}) {
    EXPECT_EQ(fleet.Stop(index), 0);
    ASSERT_TRUE(all_on(1 - index, 0));
    fleet.Start(index);
    ASSERT_TRUE(all_on(1 - index, index == 0 ? kStepsToBalance : 50));
  }
  fleet.server(0).Signal(SIGKILL);
  ASSERT_TRUE(all_on(1, 100));

  load.Signal(SIGINT);
  const nlohmann::json report = JsonOf(load);
  EXPECT_EQ(report["reconnects"]["handed_over"], on_first + kRobots) << report;
  EXPECT_EQ(report["reconnects"]["reopened"], kRobots);
  EXPECT_EQ(report["unanswered"], 0);
  EXPECT_EQ(report["judged"], kRobots);
  EXPECT_EQ(report["failed"], 0);
}

}  // namespace
}  // namespace trmpc::testing
