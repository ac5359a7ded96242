#include <gmock/gmock.h>

#include "tests/server/support/scratch_folder.h"
#include "tests/server/support/test_server.h"

namespace trmpc::testing {
namespace {

using ::testing::Contains;
using ::testing::Pair;

constexpr char kMapReader[] = R"(
dt 0.1
horizon 2
state x, y
control u in [-1, 1]
map ground outside 0
der x = 0 * u
der y = 0
terminal height = ground(x, y)
)";

TEST(Client, OpensAFileAndReturnsWhatIsAskedFor) {
  const ScratchFolder folder;
  const auto server = StartServer({.listen = "unix:" + folder.File("socket")});
  const client::Client client = ConnectTo(server->address());
  const auto problem = Must(client::Problem::FromFile(TRMPC_SOURCE_DIR "/problems/cartpole.mpc"));
  EXPECT_EQ(Must(client.Check(problem)).name, "cartpole.mpc");
  EXPECT_THAT(Must(client.ListProblems()),
              Contains(::testing::Field(&client::Problem::name, "truck")));

  const client::Options options = {
      {"preset", "paper"}, {"iterations", 2}, {"min_entropy", "off"}, {"sigma", std::vector{3.0}}};
  client::Session session = Must(client.Open(problem, {.options = options, .label = "one\x1b"}));
  EXPECT_THAT(session.options(), Contains(Pair("min_entropy", "off")));
  EXPECT_THAT(session.options(), Contains(Pair("sigma", "[3]")));

  const client::Reply plain = Must(session.Step(kHanging, {.time = 7}));
  EXPECT_EQ(StatusName(plain.status), "OK");
  EXPECT_EQ(plain.plan.controls.size(), 30);
  EXPECT_TRUE(plain.plan.states.empty());
  EXPECT_EQ(session.PlannedControl(7), plain.control);
  const client::Reply full = Must(
      session.Step(kHanging, {.want_plan = true, .want_terms = true, .want_diagnostics = true}));
  EXPECT_EQ(full.plan.states.size(), 31 * 4);
  EXPECT_EQ(full.terms.size(), session.problem().terms.size());
  EXPECT_EQ(full.iterations.size(), 2);

  const client::SessionInfo listed = Must(client.ListSessions()).at(0);
  EXPECT_EQ(listed.steps, 2);
  EXPECT_EQ(listed.label.find('\x1b'), std::string::npos);
  session = Must(client.Open(problem));
  EXPECT_EQ(Must(client.ListSessions()).size(), 1) << "the replaced session is closed";
}

TEST(Client, SaysWhatIsWrong) {
  auto server = StartServer();
  const std::string address = server->address();
  const client::Client client = ConnectTo(address);
  EXPECT_THAT(client.Open(kCartpole, {{{"sample", 1}}}), FailsWith("unknown option 'sample'"));
  EXPECT_THAT(client.Open(kCartpole, {{{"samples", 1.5}}}), FailsWith("a whole number"));
  EXPECT_THAT(client::Problem::FromFile(TRMPC_SOURCE_DIR), FailsWith("Is a directory"));
  server.reset();
  EXPECT_THAT(client.Open(kCartpole), FailsWith("cannot reach " + address));
  EXPECT_THAT(client::Client::Connect({address}), FailsWith("is `trmpc serve` running"));
}

TEST(Client, SendsALargeMapAsBytesOrFloatsAndPatchesIt) {
  constexpr uint32_t kSide = 2000;
  const auto server = StartServer();
  client::Session session =
      Must(ConnectTo(server->address()).Open(client::Problem::FromText(kMapReader)));
  const auto height_after = [&](client::Values values) {
    return Must(session.Step(std::vector{1998.5, 10.5}, {.values = std::move(values)})).cost;
  };
  const client::MapLayout layout = {.cell_size = 1, .columns = kSide, .rows = kSide};
  client::Values values;
  values.SetMap("ground", layout, std::vector<uint8_t>(size_t{kSide} * kSide, 200));
  EXPECT_DOUBLE_EQ(height_after(std::exchange(values, {})), 200);
  values.SetMap("ground", layout, std::vector<float>(size_t{kSide} * kSide, 0.25));
  EXPECT_DOUBLE_EQ(height_after(std::exchange(values, {})), 0.25);
  values.PatchMap("ground", {1998, 10, 1, 1}, std::vector<uint8_t>{7});
  EXPECT_DOUBLE_EQ(height_after(std::exchange(values, {})), 7);

  session = Must(ConnectTo(server->address()).Restore(Must(session.Save())));
  EXPECT_DOUBLE_EQ(height_after({}), 7);
}

TEST(Client, AMessageOverTheLimitIsRefusedAndTheSessionGoesOn) {
  FakeWorld world;
  server::ServerOptions options = OnAFreePort();
  options.limits.max_message_bytes = 10'000;
  const auto server = StartServer(options, &world);
  client::Session session =
      Must(ConnectTo(server->address()).Open(kCartpole, {.silence_limit = 1000}));
  EXPECT_FALSE(session.Step(std::vector{FakeWorld::kHeldState}, {.timeout = 0.01}).ok());
  world.gate.AwaitArrivals(1);
  EXPECT_THAT(session.Step(std::vector<double>(2000)), FailsWith("larger than max"));
  world.gate.Open();
  const client::Reply reply = Must(session.Step(std::vector{0.0}));
  EXPECT_EQ(reply.control[0], 2);
  EXPECT_EQ(reply.warning, "") << "the step before it is not to blame";
}

}  // namespace
}  // namespace trmpc::testing
