#include <gmock/gmock.h>

#include "proto/option_text.h"
#include "server/telemetry/log.h"
#include "server/wire/checkpoint.h"
#include "server/wire/convert.h"
#include "server/wire/decode.h"
#include "tests/server/support/messages.h"
#include "tests/support/status.h"

namespace trmpc::testing {
namespace {

TEST(Decode, RefusesAFieldOfANewerClientAtAnyDepth) {
  v1::ControlRequest request = Text("step { values { maps { key: 'm' value { cells {} } } } }");
  v1::ControlRequest decoded;
  Must(server::Decode(request.SerializeAsString(), decoded));
  v1::Cells& cells =
      *request.mutable_step()->mutable_values()->mutable_maps()->at("m").mutable_cells();
  cells.GetReflection()->MutableUnknownFields(&cells)->AddVarint(99, 1);
  EXPECT_THAT(server::Decode(request.SerializeAsString(), decoded),
              FailsWith("no field 99 in trmpc.v1.Cells; the request comes from a newer client"));
}

TEST(Decode, RefusesBrokenAndSwellingMessages) {
  v1::Values values;
  std::string empty_patches;
  for (int i = 0; i < 1'000'001; ++i) empty_patches += std::string("\x22\x00", 2);
  EXPECT_THAT(server::Decode(empty_patches, values), FailsWith("over 1000000 fields"));
  EXPECT_THAT(server::Decode("\x22\x7f", values), FailsWith("well-formed")) << "cut short";
  EXPECT_THAT(server::Decode("\x20\x01", values), FailsWith("well-formed")) << "a wrong type";
  v1::Problem problem;
  EXPECT_THAT(server::Decode("\x12\x01\xff", problem), FailsWith("UTF-8"));
}

TEST(WireOptions, EveryFieldReachesTheCore) {
  v1::Options all;
  for (int i = 0; i < v1::Options::descriptor()->field_count(); ++i) {
    Must(wire::OptionFromText(v1::Options::descriptor()->field(i)->name(), "1", all));
  }
  v1::Options back;
  server::ToWire(Must(server::FromWire(all)), back);
  EXPECT_EQ(back.DebugString(), all.DebugString());
}

TEST(WireOptions, KeepEveryBit) {
  const Options options =
      Must(server::FromWire(Text<v1::Options>("seed: 18446744073709551615 sigma: [0.1, 5e-324] "
                                              "min_entropy: -inf adapt_temperature: false")));
  EXPECT_EQ(options.seed, UINT64_MAX);
  EXPECT_THAT(options.sigma, ::testing::ElementsAre(0.1, 5e-324));
  EXPECT_EQ(options.min_entropy, -INFINITY);
  EXPECT_EQ(options.adapt_temperature, false);
  EXPECT_EQ(options.samples, std::nullopt);
}

TEST(WireValues, ReadBytesAsUnsignedAndCheckTheirCount) {
  const auto take = [](const std::string& cells) {
    auto values = Text<v1::Values>("maps { key: 'm' value { cells { " + cells + " } } }");
    return server::TakeValues(values);
  };
  EXPECT_THAT(Must(take(R"(columns: 2 rows: 1 uint8s: '\001\377')")).maps.at("m").cells,
              ::testing::ElementsAre(1, 255));
  EXPECT_THAT(take("columns: 65536 rows: 65536"), FailsWith("'m' is given 0 cells"));
  EXPECT_THAT(take("columns: 2 rows: 1 uint8s: 'a' floats: 1"), FailsWith("both"));
}

server::Checkpoint SmallCheckpoint() {
  Values values = {.params = {{"p", {{1, 2}, {2}}}}, .paths = {{"route", {{0, 0, 1, 1}, true}}}};
  values.maps["bytes"] = {1, 2, 0.5, 2, 1, {0, 255}};
  values.maps["floats"] = {1, 2, 0.5, 3, 1, {256, 0.5, -1}};
  return {{{"a.mpc", "\xff\xfe"}, {.seed = 3}, values, {1, UINT64_MAX}}};
}

TEST(Checkpoint, KeepsAllThatItIsGiven) {
  const Snapshot given = SmallCheckpoint().snapshot;
  const Snapshot kept =
      Must(server::DecodeCheckpoint(EncodeCheckpoint(SmallCheckpoint()))).snapshot;
  EXPECT_EQ(kept.source.text, given.source.text);
  EXPECT_EQ(kept.options, given.options);
  EXPECT_EQ(kept.memory, given.memory);
  EXPECT_EQ(kept.values.params.at("p").values, given.values.params.at("p").values);
  EXPECT_TRUE(kept.values.paths.at("route").closed);
  for (const auto& [name, map] : given.values.maps) {
    EXPECT_EQ(kept.values.maps.at(name).cells, map.cells);
    EXPECT_EQ(kept.values.maps.at(name).origin_y, map.origin_y);
  }
}

TEST(Checkpoint, EveryFlippedBitAndEveryCutIsRefused) {
  const std::string whole = EncodeCheckpoint(SmallCheckpoint());
  for (size_t i = 0; i < whole.size(); ++i) {
    EXPECT_THAT(server::DecodeCheckpoint(whole.substr(0, i)), FailsWith("damaged"));
    for (int bit = 0; bit < 8; ++bit) {
      std::string damaged = whole;
      damaged[i] = static_cast<char>(damaged[i] ^ (1 << bit));
      EXPECT_THAT(server::DecodeCheckpoint(damaged), FailsWith(i == 5 ? "format" : "damaged"));
    }
  }
}

TEST(Log, AUsersTextStaysInsideItsString) {
  const std::string line =
      server::FormatLogFields("opened", {{"label", "a\",\"b\":\n\x1b[2J\xff"}});
  EXPECT_THAT(line, ::testing::StartsWith(R"("event":"opened","label":"a\",\"b\":)"));
  EXPECT_TRUE(std::ranges::all_of(line, [](char c) { return c >= ' ' && c <= '~'; })) << line;
}

}  // namespace
}  // namespace trmpc::testing
