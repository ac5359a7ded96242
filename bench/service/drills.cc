#include <sched.h>

#include <atomic>
#include <functional>
#include <future>

#include "bench/service/measures.h"
#include "bench/service/tools.h"

namespace trmpc::bench {
namespace {

// Cart-poles at 50 Hz. They are upright after 6 s, and judged from then on.
struct LoadProcess : Process {
  LoadProcess(const std::string& address, int robots, int seconds,
              const std::string& preset = "paper", const std::string& program = TRMPC_COMMAND)
      : Process({program, "load", "cartpole", "--set", "preset=" + preset, "--json", "--server",
                 address, "--robots", std::to_string(robots), "--seconds",
                 std::to_string(seconds)}) {}

  Figures Report(const testing::Words& more = {}) {
    const nlohmann::json report = testing::JsonOf(*this);
    Figures figures;
    for (const char* name : {"ticks", "on_time", "latency_us", "unanswered", "judged", "failed"}) {
      figures[name] = report[name];
    }
    for (const std::string& name : more) figures[name] = report[name];
    return figures;
  }
};

// One light robot, while two threads repeat `nuisance`.
Figures Beside(const std::function<void(const std::string&, const std::stop_token&)>& nuisance) {
  const ServerProcess server({"--log-level", "warning"});
  const auto run = [&](const std::stop_token& stop) { nuisance(server.address, stop); };
  const std::jthread first(run);
  const std::jthread second(run);
  Sleep(3);
  return LoadProcess(server.address, 1, 20).Report();
}

// Fifty robots behind a TCP balancer, one of whose two servers meets with `fault`.
Figures BehindATcpBalancer(const std::function<void(ServerProcess&)>& fault) {
  testing::Fleet fleet("haproxy-tcp.cfg");
  LoadProcess load(fleet.address(), 50, 15);
  Sleep(9);
  const size_t struck = fleet.server(0).Sessions().size();
  fault(fleet.server(0));
  Figures figures = load.Report({"without_plan", "reconnects"});
  figures["robots_on_that_server"] = struck;
  return figures;
}

void MustRun(const testing::Words& command) {
  Process process(command);
  if (process.Wait() != 0) throw std::runtime_error(command[0] + " failed: " + process.err());
}

}  // namespace

Figures FullFleet() {
  const ServerProcess server({"--max-load", "0"});
  return LoadProcess(server.address, 150, 60).Report();
}

// The capacity is what a server admits. Under `auto`, whose steps differ much in length.
Figures Overload() {
  const ServerProcess server({"--log-level", "warning"});
  const auto offer = [&](int robots, int seconds) {
    return LoadProcess(server.address, robots, seconds, "auto")
        .Report({"robots", "refused", "statuses"});
  };
  const int capacity = 300 - offer(300, 6)["refused"].get<int>();
  const Figures half = offer(capacity / 2, 20);
  const Figures triple = offer(3 * capacity, 20);
  return {{"capacity", capacity},
          {"at_half", half},
          {"at_three_times", triple},
          {"on_time_ratio", triple["on_time"].get<double>() / half["on_time"].get<double>()}};
}

Figures BadNeighbours() {
  std::atomic<int> heavy_steps = 0;
  std::atomic<int> problems = 0;
  Figures figures;
  figures["beside_100000_samples"] =
      Beside([&](const std::string& address, const std::stop_token& stop) {
        client::Session heavy = OpenCartpole(address, {{"preset", "paper"}, {"samples", 100'000}});
        for (; !stop.stop_requested(); ++heavy_steps) Take(heavy.Step(kCartpoleState));
      });
  figures["heavy_steps"] = heavy_steps.load();
  figures["beside_new_problems"] =
      Beside([&](const std::string& address, const std::stop_token& stop) {
        const client::Client client = Take(client::Client::Connect({address}));
        while (!stop.stop_requested()) Take(client.Open(NumberedProblem(problems++)));
      });
  figures["new_problems"] = problems.load();
  return figures;
}

Figures Kill() {
  testing::Fleet fleet;
  LoadProcess load(fleet.address(), 50, 15);
  Sleep(9);
  fleet.server(0).Signal(SIGKILL);
  return load.Report({"without_plan", "reconnects"});
}

Figures Hung() {
  return BehindATcpBalancer([](ServerProcess& server) { server.Signal(SIGSTOP); });
}

// On a thread with a network of its own, which needs root, iproute2 and nftables.
Figures CutOff() {
  const auto drill = [] {
    if (unshare(CLONE_NEWNET) != 0) throw std::runtime_error("cut_off needs root");
    MustRun({"ip", "link", "set", "lo", "up"});
    return BehindATcpBalancer([](ServerProcess& server) {
      MustRun({"nft", fmt::format("add table ip drill; "
                                  "add chain ip drill in {{ type filter hook input priority 0; }}; "
                                  "add rule ip drill in tcp dport {0} drop; "
                                  "add rule ip drill in tcp sport {0} drop",
                                  testing::PortOf(server.address))});
    });
  };
  return std::async(std::launch::async, drill).get();
}

// From an earlier `trmpc` to this one and back, under robots with the clients of both.
Figures Upgrade() {
  const char* const earlier = std::getenv("TRMPC_EARLIER");
  if (earlier == nullptr) throw std::runtime_error("set TRMPC_EARLIER to an earlier build's path");
  testing::Fleet fleet("haproxy.cfg", earlier);
  LoadProcess todays(fleet.address(), 20, 24, "auto");
  LoadProcess earliers(fleet.address(), 20, 24, "auto", earlier);
  Sleep(6);
  for (const char* program : {TRMPC_COMMAND, earlier}) {
    for (const int server : {0, 1}) {
      Sleep(3);
      fleet.Restart(server, program);
    }
  }
  return {{"todays_client", todays.Report({"without_plan", "reconnects"})},
          {"earlier_client", earliers.Report({"without_plan", "reconnects"})}};
}

Figures RollingRestart() {
  testing::Fleet fleet;
  LoadProcess load(fleet.address(), 50, 17);
  Sleep(9);
  fleet.Restart(0);
  Sleep(2);
  fleet.Restart(1);
  return load.Report({"without_plan", "reconnects"});
}

}  // namespace trmpc::bench
