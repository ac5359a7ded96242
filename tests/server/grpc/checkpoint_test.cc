#include "server/wire/checkpoint.h"

#include <random>

#include "tests/server/fuzz/targets.h"
#include "tests/server/grpc/raw_call.h"
#include "tests/server/support/scratch_folder.h"

namespace trmpc::testing {
namespace {

std::string SampleCheckpoint(int format) {
  return fmt::format("{}/tests/server/checkpoint_v{}.bin", TRMPC_SOURCE_DIR, format);
}

constexpr char kSampleStep[] = "step { sequence: 3 state: [0, 0, 3, 0] want_controls: true }";

// A rolling upgrade hands checkpoints from the old version to the new. Once a version is released,
// its sample stays as it is.
class StoredCheckpoint : public ::testing::TestWithParam<int> {};
INSTANTIATE_TEST_SUITE_P(Format, StoredCheckpoint, ::testing::Values(1, 2));

TEST_P(StoredCheckpoint, StillOpens) {
  const auto server = StartServer();
  RawCall stream({server->address()});
  v1::ControlRequest restore;
  restore.mutable_open()->set_checkpoint(FileText(SampleCheckpoint(GetParam())));
  const v1::ControlResponse opened = stream.Ask(restore);
  ASSERT_TRUE(opened.has_open()) << opened.error().message();
  EXPECT_EQ(opened.open().sequence(), 3);
  EXPECT_EQ(opened.open().options().samples(), 40);
  EXPECT_EQ(stream.Ask(Text(kSampleStep)).step().time(), 12);
  const v1::StepResponse next = stream.Ask(Text("step { sequence: 4 state: [0, 0, 3, 0] }")).step();
  EXPECT_EQ(next.status(), v1::STATUS_OK);
  EXPECT_DOUBLE_EQ(next.time(), 12.02);
  const auto saved =
      Must(server::DecodeCheckpoint(stream.Ask(Text("save {}")).save().checkpoint()));
  EXPECT_EQ(saved.snapshot.values.params.at("pole_mass").values[0], 0.25);
}

// build/tests/server/server_test --gtest_also_run_disabled_tests --gtest_filter='*WriteTheSample'
TEST(NewCheckpoint, DISABLED_WriteTheSample) {
  const auto server = StartServer();
  RawCall stream({server->address()});
  stream.Ask(Text(R"(open { problem { builtin: "cartpole" } options { samples: 40 }
                            values { params { key: "pole_mass" value { values: 0.25 } } } })"));
  v1::ControlRequest step = Text(kSampleStep);
  step.mutable_step()->set_time(12);
  ASSERT_TRUE(stream.Ask(step).has_step());
  std::ofstream(SampleCheckpoint(2), std::ios::binary)
      << stream.Ask(Text("save {}")).save().checkpoint();
}

// A taste of scripts/fuzz-service.
TEST(Fuzz, DamagedRequestsAndForgedCheckpointsBreakNoPromise) {
  std::mt19937 random(1);
  for (const std::string& seed : FuzzSeeds()) {
    for (int round = 0; round < 25; ++round) {
      std::string input = seed;
      for (int i = 0; i < round % 5; ++i)
        input[1 + random() % (input.size() - 1)] = static_cast<char>(random());
      EXPECT_NO_THROW(FuzzService(input)) << ::testing::PrintToString(input);
    }
  }
}

}  // namespace
}  // namespace trmpc::testing
