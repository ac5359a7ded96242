#include <sched.h>

#include "bench/service/echo.h"
#include "bench/service/measures.h"
#include "bench/service/tools.h"

namespace trmpc::bench {
namespace {

// While it lives, this thread and the processes that it starts stay on the first core.
class OnOneCore {
 public:
  OnOneCore() {
    sched_getaffinity(0, sizeof allowed_, &allowed_);
    cpu_set_t first = {};
    for (int core = 0; CPU_COUNT(&first) == 0; ++core) {
      if (CPU_ISSET(core, &allowed_)) CPU_SET(core, &first);
    }
    sched_setaffinity(0, sizeof first, &first);
  }
  ~OnOneCore() { sched_setaffinity(0, sizeof allowed_, &allowed_); }

 private:
  cpu_set_t allowed_ = {};
};

// Times blocks of steps and of echoes in turn, each message `period` seconds after the last.
// The echo has one thread, which is its fastest setting for one stream. It is tried on its
// client's core too, where no core has to wake, and the faster counts.
Figures RoundTrips(int blocks, int block_size, double period) {
  const ServerProcess server;
  const EchoProcess echo_server(1);
  client::Session session = OpenCartpole(server.address);
  std::optional<EchoProcess> near_server;
  {
    const OnOneCore pinned;
    near_server.emplace(1);
  }
  EchoClient echo(echo_server.address), near_echo(near_server->address);
  std::vector<double> steps, echoes, near_echoes, solves;
  const auto run_block = [&](int count, double pause, std::vector<double>& times,
                             const auto& call) {
    const double start = Now();
    for (int i = 1; i <= count; ++i) {
      if (pause > 0) Sleep(start + i * pause - Now());
      const double sent = Now();
      call();
      times.push_back(1e6 * (Now() - sent));
    }
  };
  const auto run_both = [&](int count, double pause) {
    run_block(count, pause, steps,
              [&] { solves.push_back(1e6 * Take(session.Step(kCartpoleState)).solve_time); });
    run_block(count, pause, echoes, [&] { echo.RoundTrip(); });
    const OnOneCore pinned;
    run_block(count, pause, near_echoes, [&] { near_echo.RoundTrip(); });
  };
  run_both(200, 0);
  steps = echoes = near_echoes = solves = {};
  for (int block = 0; block < blocks; ++block) run_both(block_size, period);

  Figures figures;
  for (const auto& [name, share] : {std::pair{"median", 0.5}, {"p99", 0.99}}) {
    const double step = Quantile(steps, share);
    const double bare = std::min(Quantile(echoes, share), Quantile(near_echoes, share));
    const double solve = Quantile(solves, share);
    figures[name] = {{"step_us", step},
                     {"echo_us", bare},
                     {"solve_us", solve},
                     {"ratio", step / (bare + solve)}};
  }
  return figures;
}

}  // namespace

Figures BackToBack() { return RoundTrips(40, 500, 0); }
Figures Paced() { return RoundTrips(20, 25, 0.02); }

// Of ten steps, the p99 is the slowest.
Figures AfterSilence() { return RoundTrips(10, 1, 2); }

Figures SplitStep() {
  const ServerProcess one({"--threads", "1"});
  const ServerProcess another({"--threads", "1"});
  const ServerProcess two({"--threads", "2"});
  const client::Options options = {{"preset", "paper"}, {"samples", 16384}};
  client::Session alone = OpenCartpole(one.address, options);
  client::Session split = OpenCartpole(two.address, options);
  client::Session twins[] = {OpenCartpole(one.address, options),
                             OpenCartpole(another.address, options)};
  std::vector<double> alone_times, split_times, twin_times;
  bool same_bits = true;
  for (int i = 0; i < 100; ++i) {
    const client::Reply a = Take(alone.Step(kCartpoleState));
    const client::Reply b = Take(split.Step(kCartpoleState));
    alone_times.push_back(1e6 * a.solve_time);
    split_times.push_back(1e6 * b.solve_time);
    same_bits &= a.plan.controls == b.plan.controls && a.cost == b.cost;
    // Two steps that share nothing show what two cores of this machine can give.
    for (client::Session& twin : twins) twin.BeginStep(kCartpoleState).IgnoreError();
    for (client::Session& twin : twins)
      twin_times.push_back(1e6 * Take(twin.FinishStep()).solve_time);
  }
  return {{"one_worker_us", Quantile(alone_times, 0.5)},
          {"two_workers_us", Quantile(split_times, 0.5)},
          {"speedup", Quantile(alone_times, 0.5) / Quantile(split_times, 0.5)},
          {"speedup_of_two_servers", 2 * Quantile(alone_times, 0.5) / Quantile(twin_times, 0.5)},
          {"same_bits", same_bits}};
}

}  // namespace trmpc::bench
