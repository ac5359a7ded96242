#include <atomic>
#include <functional>

#include "bench/service/measures.h"
#include "bench/service/tools.h"
#include "server/scheduling/cpu_quota.h"

namespace trmpc::bench {
namespace {

// Cart-poles under the paper's preset at 50 Hz. They are upright after 6 s, and judged from then
// on.
struct LoadProcess : Process {
  LoadProcess(const std::string& address, int robots, int seconds, const testing::Words& more = {})
      : Process(testing::Trmpc(
            {"load", "cartpole", "--set", "preset=paper", "--json", "--server", address, "--robots",
             std::to_string(robots), "--seconds", std::to_string(seconds)},
            more)) {}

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

}  // namespace

Figures FullFleet() {
  const ServerProcess server;
  return LoadProcess(server.address, 150, 60).Report();
}

// With 2000 samples a step, so that the server runs out of cores before the load generator does.
Figures Overload() {
  const ServerProcess single({"--threads", "1"});
  client::Session probe = OpenCartpole(single.address, {{"preset", "paper"}, {"samples", 2000}});
  std::vector<double> times(200);
  for (double& time : times) time = Take(probe.Step(kCartpoleState)).solve_time;
  const int capacity = static_cast<int>(server::UsableCores() / Quantile(times, 0.5) / 50);

  Figures figures = {{"capacity", capacity}};
  for (const auto& [name, ramp] : {std::pair{"joining_over_10_s", "10"}, {"all_at_once", "0"}}) {
    const ServerProcess server;
    figures[name] =
        LoadProcess(server.address, 2 * capacity, 20, {"--set", "samples=2000", "--ramp", ramp})
            .Report({"robots", "refused", "statuses", "median_queue_us_by_second"});
  }
  return figures;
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
