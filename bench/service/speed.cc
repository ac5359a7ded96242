#include <sched.h>

#include <atomic>
#include <list>

#include "bench/service/echo.h"
#include "bench/service/measures.h"
#include "bench/service/tools.h"
#include "server/scheduling/cpu_quota.h"

namespace trmpc::bench {
namespace {

struct EchoProcess : Process {
  explicit EchoProcess(int threads, double work = 0)
      : Process({"/proc/self/exe", "--echo", std::to_string(threads), std::to_string(work)}) {}
  const std::string address = AwaitLine("listening on ");
};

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

constexpr int kClients = 32;
constexpr double kFlatOutSeconds = 1;

struct Saturation {
  double calls_a_second = 0;
  double cpu_a_call = 0;  // Of client and server together
};

// Each client is a process, as a robot is: threads in one process would wake each other in gRPC.
Saturation Saturate(const std::string& kind, const std::string& address, pid_t server) {
  std::list<Process> clients;
  for (int i = 0; i < kClients; ++i)
    clients.emplace_back(testing::Words{"/proc/self/exe", kind, address});
  for (const Process& client : clients) client.AwaitLine("ready");
  const auto cpu_so_far = [&] {
    double cpu = CpuSeconds(server);
    for (const Process& client : clients) cpu += CpuSeconds(client.id());
    return cpu;
  };
  const double cpu_before = cpu_so_far();
  const double start = Now();
  for (const Process& client : clients) client.Signal(SIGUSR1);
  Sleep(kFlatOutSeconds);
  for (const Process& client : clients) client.Signal(SIGUSR1);
  double calls = 0;
  for (const Process& client : clients) calls += std::stod(client.AwaitLine("calls "));
  return {calls / (Now() - start), (cpu_so_far() - cpu_before) / calls};
}

std::atomic<int> signals = 0;

}  // namespace

Figures BackToBack() { return RoundTrips(40, 500, 0); }
Figures Paced() { return RoundTrips(20, 25, 0.02); }

// Of ten steps, the p99 is the slowest.
Figures AfterSilence() { return RoundTrips(10, 1, 2); }

void CallFlatOut(bool echo, const std::string& address) {
  std::optional<EchoClient> bare;
  std::optional<client::Session> session;
  echo ? void(bare.emplace(address)) : void(session = OpenCartpole(address));
  std::signal(SIGUSR1, [](int) { ++signals; });
  fmt::print("ready\n");
  std::fflush(stdout);
  while (signals == 0) usleep(100'000);  // The signal ends the sleep.
  int64_t calls = 0;
  for (; signals == 1; ++calls)
    echo ? bare->RoundTrip() : void(Take(session->Step(kCartpoleState)));
  fmt::print("calls {}\n", calls);
  std::fflush(stdout);
  while (true) pause();
}

Figures Throughput() {
  const int cores = server::UsableCores();
  const ServerProcess server;
  const EchoProcess echo_server(cores);
  client::Session probe = OpenCartpole(server.address);
  std::vector<double> rates, solves, echo_costs, step_costs, shares, busy_shares;
  for (int round = 0; round < 5; ++round) {
    // Alone, since under load a solve's time includes that of the threads that interrupt it.
    std::vector<double> alone(1000);
    for (double& time : alone) time = Take(probe.Step(kCartpoleState)).solve_time;
    solves.push_back(Quantile(alone, 0.5));
    echo_costs.push_back(
        Saturate("--echo-client", echo_server.address, echo_server.id()).cpu_a_call);
    const Saturation steps = Saturate("--step-client", server.address, server.id());
    rates.push_back(steps.calls_a_second);
    step_costs.push_back(steps.cpu_a_call);
    shares.push_back(rates.back() * (solves.back() + echo_costs.back()) / cores);
    // A server of the gRPC library that has no code of its own.
    const EchoProcess busy(cores, solves.back());
    busy_shares.push_back(rates.back() /
                          Saturate("--echo-client", busy.address, busy.id()).calls_a_second);
  }
  return {{"steps_a_second", Quantile(rates, 0.5)},
          {"cores", cores},
          {"solve_us", 1e6 * Quantile(solves, 0.5)},
          {"echo_cpu_us", 1e6 * Quantile(echo_costs, 0.5)},
          {"step_cpu_us", 1e6 * Quantile(step_costs, 0.5)},
          {"share_of_ideal", Quantile(shares, 0.5)},
          {"share_of_a_busy_echo", Quantile(busy_shares, 0.5)}};
}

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
