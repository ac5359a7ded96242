#include <gmock/gmock.h>

#include "tests/fleet/fleet.h"

namespace trmpc::testing {
namespace {

using ::testing::HasSubstr;

TEST(Serve, ASecondServerOnThePortExitsAndSaysWhy) {
  const ServerProcess first;
  Process second(Trmpc({"serve", "--listen", first.address}));
  EXPECT_EQ(second.Wait(), 1);
  EXPECT_EQ(second.err(), "cannot listen on " + first.address + ": Address already in use\n");
}

TEST(Serve, StopsCleanlyOnSigtermAndLogsJson) {
  ServerProcess server;
  EXPECT_EQ(Process(Trmpc({"health", "--server", server.address})).Wait(), 0);
  server.Signal(SIGTERM);
  EXPECT_EQ(server.Wait(), 0);

  Words events;
  std::istringstream log(server.err());
  for (std::string line; std::getline(log, line);)
    events.push_back(nlohmann::json::parse(line)["event"]);
  EXPECT_THAT(events, ::testing::ElementsAre("serving", "draining", "stopped"));

  Process health(Trmpc({"health", "--server", server.address}));
  EXPECT_EQ(health.Wait(), 1);
  EXPECT_THAT(health.err(), ::testing::MatchesRegex("cannot reach [^\n]*running there\\?\n"));
}

TEST(Serve, ASecondSignalEndsItAtOnceWithoutTheSignalsDefaultAction) {
  ServerProcess server({"--drain-delay", "100000"});
  server.Signal(SIGTERM);
  ASSERT_TRUE(Eventually([&] { return server.err().find("draining") != std::string::npos; }));
  server.Signal(SIGTERM);
  siginfo_t end = {};
  ASSERT_EQ(waitid(P_PID, server.id(), &end, WEXITED | WNOWAIT), 0);
  EXPECT_EQ(end.si_code, CLD_EXITED) << "process 1 would ignore a signal that it does not handle";
  EXPECT_EQ(server.Wait(), 128 + SIGTERM);
}

TEST(Commands, ReadOnlyTheirOwnVariables) {
  const ServerProcess server;
  const Words health = {
      "env",         "TRMPC_SEED=abc", "TRMPC_THREADS=-1", "TRMPC_SERVER=" + server.address,
      TRMPC_COMMAND, "health"};
  EXPECT_EQ(Process(health).Wait(), 0);
  EXPECT_EQ(Process({"env", "TRMPC_SEED=abc", TRMPC_COMMAND, "load", "cartpole"}).Wait(), 2);
}

TEST(Serve, HandsOverToARobotThatIsAsleepAndDoesNotWaitForIt) {
  ServerProcess first({"--drain-timeout", "100000"});
  const ServerProcess second;
  Process load(Trmpc({"load", "cartpole", "--server", first.address + "," + second.address,
                      "--robots", "1", "--rate", "2", "--seconds", "600", "--wait", "--json"}));
  ASSERT_TRUE(Eventually([&] { return first.FewestSteps() > 0; }));
  load.Signal(SIGSTOP);
  first.Signal(SIGTERM);
  EXPECT_EQ(first.Wait(), 0);
  load.Signal(SIGCONT);
  ASSERT_TRUE(Eventually([&] { return second.FewestSteps() > 0; }));
  load.Signal(SIGINT);
  EXPECT_EQ(JsonOf(load)["reconnects"]["handed_over"], 1);
}

TEST(Serve, TakesFlagsFromTheEnvironment) {
  const ScratchFolder folder;
  const std::string address = "unix:" + folder.File("socket");
  const Process server(
      {"env", "TRMPC_LISTEN=" + address, "TRMPC_MAX_SESSIONS=2", TRMPC_COMMAND, "serve"});
  EXPECT_EQ(server.AwaitLine("listening on "), address);
  Process load({"env", "TRMPC_SERVER=" + address, TRMPC_COMMAND, "load", "cartpole", "--robots",
                "3", "--seconds", "0.2", "--json"});
  const nlohmann::json report = JsonOf(load);
  EXPECT_EQ(report["refused"], 1);
  EXPECT_EQ(report["ticks"], 2 * 10);
}

TEST(Serve, RefusesAFlagOutOfRange) {
  for (const char* flag : {"--threads=-1", "--idle-timeout=nan", "--max-memory=lots"}) {
    Process server(Trmpc({"serve", "--listen", Loopback(0), flag}));
    EXPECT_EQ(server.Wait(), 2) << flag;
    EXPECT_THAT(server.err(), HasSubstr(std::string(flag, std::strchr(flag, '='))));
  }
}

TEST(Serve, RefusesAVariableOutOfRange) {
  Process server({"env", "TRMPC_THREADS=-1", TRMPC_COMMAND, "serve", "--listen", Loopback(0)});
  EXPECT_EQ(server.Wait(), 2);
  EXPECT_THAT(server.err(), HasSubstr("--threads"));
}

TEST(Load, CountsAStallAgainstEveryTickInIt) {
  const ServerProcess server;
  Process load(Trmpc({"load", "cartpole", "--server", server.address, "--robots", "1", "--seconds",
                      "60", "--json"}));
  ASSERT_TRUE(Eventually([&] { return server.FewestSteps() > 0; }));
  server.Signal(SIGSTOP);
  std::this_thread::sleep_for(std::chrono::milliseconds(500));
  server.Signal(SIGCONT);
  load.Signal(SIGINT);
  const nlohmann::json report = JsonOf(load);
  EXPECT_GE(report["late"], 20);
  EXPECT_GE(report["latency_us"]["max"], 400'000);
}

}  // namespace
}  // namespace trmpc::testing
