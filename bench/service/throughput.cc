#include <atomic>
#include <list>

#include "bench/service/echo.h"
#include "bench/service/measures.h"
#include "bench/service/tools.h"
#include "server/scheduling/cpu_quota.h"

namespace trmpc::bench {
namespace {

constexpr int kClients = 32;
// Many short turns, since a shared machine's speed drifts within a second.
constexpr int kRounds = 101;
constexpr double kSecondsATurn = 0.1;

std::atomic<int> signals = 0;

// Each client is a process, as a robot is: threads in one process would wake each other in gRPC.
class Callers {
 public:
  struct Turn {
    double calls_a_second = 0;
    double cpu_a_call = 0;  // Of client and server together
  };

  Callers(const std::string& kind, const std::string& address, pid_t server) : server_(server) {
    for (int i = 0; i < kClients; ++i)
      clients_.emplace_back(testing::Words{"/proc/self/exe", kind, address});
    for (const Process& client : clients_) client.AwaitLine("ready");
  }

  Turn Call() {
    const double cpu_before = Cpu();
    const double start = Now();
    for (const Process& client : clients_) client.Signal(SIGUSR1);
    Sleep(kSecondsATurn);
    for (const Process& client : clients_) client.Signal(SIGUSR1);
    const std::string report = fmt::format("turn {}: ", ++turns_);
    double calls = 0, end = start;
    for (const Process& client : clients_) {
      double its_calls = 0, its_end = 0;
      std::istringstream(client.AwaitLine(report)) >> its_calls >> its_end;
      calls += its_calls;
      end = std::max(end, its_end);
    }
    return {calls / (end - start), (Cpu() - cpu_before) / calls};
  }

 private:
  double Cpu() const {
    double cpu = CpuSeconds(server_);
    for (const Process& client : clients_) cpu += CpuSeconds(client.id());
    return cpu;
  }

  const pid_t server_;
  std::list<Process> clients_;
  int turns_ = 0;
};

// Alone, since under load a solve's time includes that of the threads that interrupt it.
double SolveTime(client::Session& session) {
  std::vector<double> times(100);
  for (double& time : times) time = Take(session.Step(kCartpoleState)).solve_time;
  return Quantile(times, 0.5);
}

}  // namespace

void CallFlatOut(bool echo, const std::string& address) {
  std::optional<EchoClient> bare;
  std::optional<client::Session> session;
  echo ? void(bare.emplace(address)) : void(session = OpenCartpole(address));
  std::signal(SIGUSR1, [](int) { ++signals; });
  fmt::print("ready\n");
  for (int turn = 1;; ++turn) {
    std::fflush(stdout);
    while (signals < 2 * turn - 1) usleep(100'000);  // The signal ends the sleep.
    int64_t calls = 0;
    for (; signals < 2 * turn; ++calls)
      echo ? bare->RoundTrip() : void(Take(session->Step(kCartpoleState)));
    fmt::print("turn {}: {} {}\n", turn, calls, Now());
  }
}

Figures Throughput() {
  const int cores = server::UsableCores();
  const ServerProcess server;
  const EchoProcess echo(cores);
  client::Session probe = OpenCartpole(server.address);
  Callers stepping("--step-client", server.address, server.id());
  Callers echoing("--echo-client", echo.address, echo.id());
  std::vector<double> rates, solves, echo_costs, step_costs, shares, busy_shares;
  for (int round = 0; round < kRounds; ++round) {
    echo.Burn(0);
    echo_costs.push_back(echoing.Call().cpu_a_call);
    solves.push_back(SolveTime(probe));
    echo.Burn(solves.back());
    Callers::Turn steps, busy;
    for (const int place : {0, 1}) {
      place == round % 2 ? steps = stepping.Call() : busy = echoing.Call();
    }
    rates.push_back(steps.calls_a_second);
    step_costs.push_back(steps.cpu_a_call);
    shares.push_back(rates.back() * (solves.back() + echo_costs.back()) / cores);
    busy_shares.push_back(rates.back() / busy.calls_a_second);
  }
  return {{"steps_a_second", Quantile(rates, 0.5)},
          {"cores", cores},
          {"solve_us", 1e6 * Quantile(solves, 0.5)},
          {"echo_cpu_us", 1e6 * Quantile(echo_costs, 0.5)},
          {"step_cpu_us", 1e6 * Quantile(step_costs, 0.5)},
          {"share_of_ideal", Quantile(shares, 0.5)},
          {"share_of_a_busy_echo", Quantile(busy_shares, 0.5)},
          {"its_quartiles", {Quantile(busy_shares, 0.25), Quantile(busy_shares, 0.75)}}};
}

}  // namespace trmpc::bench
