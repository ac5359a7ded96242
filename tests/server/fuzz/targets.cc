#include "tests/server/fuzz/targets.h"

#include <cmath>

#include "server/wire/checkpoint.h"
#include "tests/server/support/fake_stream.h"
#include "tests/server/support/messages.h"
#include "tests/support/status.h"

namespace trmpc::testing {
namespace {

// Small, and with one of each kind of live data.
constexpr char kFuzzedOpen[] = R"text(open {
  problem { source: "dt 0.1\nhorizon 4\nstate x, y\nparam top = 1\nparam posts[..2, 2]\n"
                    "control u in [-1, top] rate [-5, 5] delay 0.15\nreference goal[2] = [0, 0]\n"
                    "map ground outside 9\npath route\nder x = u\nder y = 0\n"
                    "cost near = (x - goal[0])^2 + ground(x, y) + distance(route, x, y)\n"
                    "require clear: all(abs(x - p[0]) > 0.1 for p in posts)" }
  options { samples: 16 iterations: 2 }
  values {
    maps { key: "ground" value { cell_size: 1 cells { columns: 2 rows: 2 uint8s: "abcd" } } }
    paths { key: "route" value { points: [0, 0, 1, 1, 2, 0] } } } })text";

constexpr const char* kFuzzedRequests[] = {
    "step { sequence: 1 state: [0.5, 0] time: 3 time_budget: 9 start_time: 1 want_plan: true }",
    "step { state: [0, 1] applied_control: 0.2 warm_start: [0, 1] reset: true want_terms: true }",
    "step { state: [0, 1] values { references { key: 'goal' value { values: [1, 2, 3, 4] } } } }",
    "step { state: [1, 1] options { update: 'cem' samples: 9 sigma: 2 } want_diagnostics: true }",
    "update { values { params { key: 'posts' value { values: [1, 2] shape: [1, 2] } } } }",
    "update { values { patches { map: 'ground' row: 1 cells { columns: 1 rows: 1 floats: 2 } } } }",
    ("update { values { maps { key: 'ground' value { origin_x: 1 cell_size: 2 "
     "cells { columns: 1 rows: 2 floats: [1, 2] } } } } }"),
    "update { values { paths { key: 'route' value { points: [0, 0, 1, 0, 1, 1] closed: true } } } "
    "}",
    "save {}",
};

server::Service& FuzzedService() {
  static server::Service service(
      {.threads = 1},
      Must(Engine::Create(
          {.cache_directory = "", .max_memory_bytes = 4 << 20, .max_work_per_step = 1'000'000})));
  return service;
}

v1::ControlResponse AskBytes(FakeStream& stream, std::string_view request) {
  Eventually([&] { return stream.Offer(request); });
  const v1::ControlResponse response = stream.Receive();
  const auto finite = [](double value) { return std::isfinite(value); };
  if (response.response_case() == v1::ControlResponse::RESPONSE_NOT_SET ||
      response.error().code() == static_cast<int>(absl::StatusCode::kInternal) ||
      !std::ranges::all_of(response.step().control(), finite) ||
      !v1::ControlResponse().ParseFromString(response.SerializeAsString())) {
    throw std::runtime_error("a bad response: " + response.DebugString());
  }
  return response;
}

}  // namespace

void FuzzService(std::string_view input) {
  static const std::string open = Text(kFuzzedOpen).SerializeAsString();
  static const std::string step =
      Text("step { state: [0, 0] want_plan: true }").SerializeAsString();
  const google::protobuf::LogSilencer quiet;
  if (input.empty()) return;
  const bool is_checkpoint = (input[0] & 1) != 0;
  input.remove_prefix(1);
  FakeStream stream(FuzzedService());
  if (is_checkpoint) {
    v1::ControlRequest restore;
    restore.mutable_open()->set_checkpoint(server::SealCheckpoint(std::string(input)));
    if (AskBytes(stream, restore.SerializeAsString()).has_error()) return;
  } else {
    AskBytes(stream, open);
    for (int count = 0; count < 8 && !input.empty(); ++count) {
      const std::string_view request = input.substr(1, static_cast<uint8_t>(input[0]));
      input.remove_prefix(1 + request.size());
      AskBytes(stream, request);
    }
  }
  AskBytes(stream, step);
  stream.Ask(Text("close {}"));
}

std::vector<std::string> FuzzSeeds() {
  const size_t header = server::SealCheckpoint("").size();
  std::vector<std::string> seeds;
  FakeStream stream(FuzzedService());
  stream.Ask(Text(kFuzzedOpen));
  for (const char* text : kFuzzedRequests) {
    const std::string request = Text(text).SerializeAsString();
    const v1::ControlResponse response = AskBytes(stream, request);
    if (response.has_error()) throw std::runtime_error(text + (": " + response.error().message()));
    seeds.push_back(std::string{0, static_cast<char>(request.size())} + request);
    seeds.push_back("\1" + stream.Ask(Text("save {}")).save().checkpoint().substr(header));
  }
  stream.Ask(Text("close {}"));
  return seeds;
}

}  // namespace trmpc::testing
