#include <bit>
#include <cmath>
#include <random>

#include "tests/core/controller/presets.h"
#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

TEST_P(EitherPreset, ARestoredControllerGoesOnWithTheSameBits) {
  const std::string text = Builtin("rover") + "reference wish = 0\ncost wished = (v - wish)^2";
  Loop kept(text, {GetParam(), "update=mppi"}, {.jitter = 0.2}),
      moved(text, {GetParam(), "update=mppi"}, {.jitter = 0.2});
  for (int step = 0; step < 30; ++step) {
    for (Loop* loop : {&kept, &moved}) {
      if (step == 3)
        Must(loop->controller->Update(
            {.references = {{"wish", {{0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7}}}}}));
      if (step == 12) Must(loop->controller->Configure(Set({"update=trust_region", "buffer=5"})));
    }
    if (step % 3 == 0) moved.controller = Must(SharedEngine().Restore(moved.controller->Save()));
    ASSERT_EQ(moved.Tick().control, kept.Tick().control) << step;
  }
}

TEST(Snapshot, CarriesTheRefinersFeedbackAndMultipliers) {
  const std::string text = Builtin("cartpole") + "require near: abs(x) < 0.6";
  Loop kept(text, {}, {.noise = 0.002}), moved(text, {}, {.noise = 0.002});
  for (int step = 0; step < 120; ++step) {
    moved.controller = Must(SharedEngine().Restore(moved.controller->Save()));
    ASSERT_EQ(moved.Tick().control, kept.Tick().control) << step;
  }
}

TEST(Snapshot, AFieldOfALaterReleaseIsPassedOver) {
  Loop kept(kUnicycle), moved(kUnicycle);
  kept.Run(5);
  moved.Run(5);
  Snapshot snapshot = moved.controller->Save();
  snapshot.memory.insert(snapshot.memory.begin() + 1, {12345, 2, 7, 8});
  moved.controller = Must(SharedEngine().Restore(snapshot));
  EXPECT_EQ(moved.Tick().control, kept.Tick().control);
}

TEST(Snapshot, DamagedMemoryIsRefusedOrHarmless) {
  Loop loop(Edit(kUnicycle, "[-2, 2]", "[-2, 2] rate [-3, 3] delay 0.1"));
  loop.Run(5);
  const Snapshot good = loop.controller->Save();
  const auto restore = [&](const auto& damage) {
    Snapshot snapshot = good;
    damage(snapshot.memory);
    return SharedEngine().Restore(std::move(snapshot));
  };
  EXPECT_THAT(restore([](auto& memory) { memory.clear(); }), FailsWith("damaged"));
  EXPECT_THAT(restore([](auto& memory) { memory.pop_back(); }), FailsWith("damaged"));
  EXPECT_THAT(restore([](auto& memory) { memory.push_back(0); }), FailsWith("damaged"));
  EXPECT_THAT(restore([](auto& memory) { memory[0] = 3; }), FailsWith("version 3"));
  for (size_t place = 1; place < good.memory.size();
       place += place < 40 || place + 10 > good.memory.size() ? 1 : 23) {
    for (const uint64_t bits : {std::bit_cast<uint64_t>(-1e99), std::bit_cast<uint64_t>(1e99),
                                ~uint64_t{0}, uint64_t{2}}) {
      const auto controller = restore([&](auto& memory) { memory[place] = bits; });
      if (!controller.ok()) continue;
      const StepResult result = StepAt(**controller, {0, 0, 0}, {}, 0.25);
      ASSERT_TRUE(std::abs(result.control[0]) <= 1 && std::abs(result.control[1]) <= 2) << place;
    }
  }
}

}  // namespace
}  // namespace trmpc::testing
