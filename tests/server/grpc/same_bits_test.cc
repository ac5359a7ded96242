#include <latch>

#include "proto/option_text.h"
#include "tests/server/grpc/raw_call.h"
#include "tests/server/support/scratch_folder.h"

namespace trmpc::testing {
namespace {

client::Problem Integrator(int variant) {
  return client::Problem::FromText(fmt::format(
      "dt 0.05\nhorizon 20\nstate x\ncontrol u in [-1, 1]\nder x = u\ncost miss = (x - {})^2",
      variant));
}

TEST(SameBits, ThirtyTwoSessionsAtOnceGiveWhatEachGivesAlone) {
  constexpr int kSessions = 32;
  const auto run = [](const client::Client& client, int k, std::latch* together) {
    const client::Problem problems[] = {kCartpole, client::Problem::Builtin("truck"),
                                        Integrator(k)};
    const client::Options options = {{"seed", k}, {"samples", k % 8 == 0 ? 1500 : 64}};
    absl::StatusOr<client::Session> session = client.Open(problems[k % 3], {options});
    if (together != nullptr) together->arrive_and_wait();
    client::Session opened = Must(std::move(session));
    return DriveBlind(opened, 0, 15);
  };
  const auto quiet = StartServer({.listen = "127.0.0.1:0", .threads = 1});
  const auto busy = StartServer({.listen = "127.0.0.1:0", .threads = 3});
  const client::Client shared = ConnectTo(busy->address());
  std::vector<std::vector<double>> results(kSessions);
  std::latch together(kSessions);
  std::vector<std::jthread> robots;
  for (int k = 0; k < kSessions; ++k)
    robots.emplace_back([&, k] { results[k] = run(shared, k, &together); });
  robots.clear();

  const client::Client alone = ConnectTo(quiet->address());
  for (int k = 0; k < kSessions; ++k) EXPECT_EQ(results[k], run(alone, k, nullptr)) << k;
  EXPECT_NE(results[3], results[6]) << "the seed must matter";
}

TEST(SameBits, ALargeStepOnOneWorkerAndOnSeveral) {
  const auto run = [](int threads) {
    const auto server = StartServer({.listen = "127.0.0.1:0", .threads = threads});
    client::Session session =
        Must(ConnectTo(server->address())
                 .Open(kCartpole, {{{"samples", 16384}, {"sampler", "random"}}}));
    return DriveBlind(session, 0, 3);
  };
  const std::vector<double> alone = run(1);
  EXPECT_EQ(run(2), alone);
  EXPECT_EQ(run(4), alone);
}

TEST(SameBits, ACheckpointGoesOnOnAnotherServer) {
  const auto first = StartServer();
  const auto second = StartServer();
  client::Session session = Must(ConnectTo(first->address()).Open(kCartpole, {{{"seed", 4}}}));
  DriveBlind(session, 0, 5);
  client::Values heavier;
  heavier.SetParam("pole_mass", 0.3);
  Must(session.Update(heavier, {{"samples", 50}}));
  client::Session moved = Must(ConnectTo(second->address()).Restore(Must(session.Save())));
  EXPECT_EQ(moved.options(), session.options());
  EXPECT_EQ(DriveBlind(moved, 5, 5), DriveBlind(session, 5, 5));
}

TEST(WireOptions, EveryOptionInForceHasAField) {
  const auto engine = Must(Engine::Create());
  for (const char* update : {"trust_region", "mppi", "cem", "best"}) {
    const auto controller = Must(engine->Open(BuiltinProblems()[0], {.update = update}));
    v1::Options message;
    for (const auto& [name, text] : ListOptions(controller->options())) {
      EXPECT_EQ(wire::OptionFromText(name, text, message), absl::OkStatus());
    }
  }
}

TEST(Admission, WorkAndMemoryOfOneSessionAreLimited) {
  server::ServerOptions options = OnAFreePort();
  options.engine.max_work_per_step = 100'000'000;
  options.engine.max_memory_bytes = 4 << 20;
  const auto server = StartServer(options);
  const client::Client client = ConnectTo(server->address());
  EXPECT_EQ(client.Open(kCartpole, {{{"samples", 1000}, {"iterations", 100}}}).status().code(),
            kExhausted);
  client::Session session = Must(client.Open(kCartpole));
  EXPECT_EQ(session.Update({}, {{"samples", 100'000}}).code(), kExhausted);
  Must(session.Step(kHanging));
}

}  // namespace
}  // namespace trmpc::testing
