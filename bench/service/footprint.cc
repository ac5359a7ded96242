#include <atomic>
#include <list>

#include "bench/service/measures.h"
#include "bench/service/tools.h"

namespace trmpc::bench {
namespace {

// Sessions that have each stepped once, on a server whose caches are warm.
struct Crowd {
  Crowd() {
    Add(1, {});
    sessions.clear();
  }

  // A compile leaves megabytes free in the heap, in which the first sessions seem to cost nothing.
  void FillFreeHeap() {
    Add(600, {});
    ballast.swap(sessions);
  }

  // Returns how much the server has grown.
  double Add(int count, const client::Options& options) {
    const double before = ResidentBytes(server.id());
    for (int i = 0; i < count; ++i) {
      Take(sessions.emplace_back(OpenCartpole(server.address, options)).Step(kCartpoleState));
    }
    return ResidentBytes(server.id()) - before;
  }

  double SecondsForAStepOfEach() {
    const double start = Now();
    for (client::Session& session : sessions) Take(session.Step(kCartpoleState));
    return Now() - start;
  }

  const ServerProcess server;
  std::list<client::Session> sessions, ballast;
};

// Opens the next problem: every fifth is invalid, and every fifth is given up while it compiles.
void Churn(const std::string& address, int number) {
  client::Problem problem = NumberedProblem(number);
  if (number % 5 == 1) problem.text += "cost broken = nowhere";
  const auto client =
      client::Client::Connect({.address = address, .timeout = number % 5 == 2 ? 0.01 : 60});
  if (!client.ok()) return;
  absl::StatusOr<client::Session> session = client->Open(problem);
  if (number % 5 == 1 || number % 5 == 2) return;
  Take(Take(std::move(session)).Step(std::vector{0.0, 0.0}, {.want_plan = true}));
}

}  // namespace

Figures IdleSessions() {
  Crowd crowd;
  const auto share_of_a_core = [&] {
    constexpr double kSeconds = 5;
    Sleep(1);
    const double before = CpuSeconds(crowd.server.id());
    Sleep(kSeconds);
    return (CpuSeconds(crowd.server.id()) - before) / kSeconds;
  };
  crowd.Add(100, {});
  const double silent = share_of_a_core();
  crowd.Add(500, {});  // Until the heap has nothing free
  const double bytes = crowd.Add(400, {});
  return {{"percent_of_a_core_for_100", 100 * silent},
          {"percent_of_a_core_for_1000", 100 * share_of_a_core()},
          {"kb_for_one_more", bytes / 400 / 1000}};
}

Figures TenTimesTheSessions() {
  Crowd few;
  Crowd many;
  few.FillFreeHeap();
  many.FillFreeHeap();
  const double few_bytes = few.Add(100, {});
  const double many_bytes = many.Add(1000, {});
  std::vector<double> ratios(15);
  for (double& ratio : ratios) ratio = many.SecondsForAStepOfEach() / few.SecondsForAStepOfEach();
  return {{"time_ratio", Quantile(ratios, 0.5)}, {"memory_ratio", many_bytes / few_bytes}};
}

// At least ten minutes and 5000 problems, beside 20 steady robots; at most half an hour.
Figures Soak() {
  const ServerProcess server({"--log-level", "warning", "--grace-time", "5"});
  Process robots(testing::Trmpc({"load", "cartpole", "--server", server.address, "--robots", "20",
                                 "--seconds", "1800", "--rate", "10", "--wait", "--json"}));
  std::atomic<int> problems = 0;
  const double start = Now();
  const auto running = [&] { return Now() - start < (problems < 5000 ? 1800 : 600); };
  std::jthread churn([&] {
    while (running()) {
      Sleep(start + 0.1 * problems - Now());
      Churn(server.address, problems++);
      Take(OpenCartpole(server.address).Step(kCartpoleState));
    }
  });
  Figures figures;
  while (running()) {
    Sleep(60);
    const std::string maps = testing::FileText(fmt::format("/proc/{}/maps", server.id()));
    figures["problems_by_minute"].push_back(problems.load());
    figures["resident_mb_by_minute"].push_back(std::lround(ResidentBytes(server.id()) / 1e6));
    figures["mappings_by_minute"].push_back(std::ranges::count(maps, '\n'));
  }
  churn.join();
  robots.Signal(SIGINT);
  const nlohmann::json report = testing::JsonOf(robots);
  for (const char* name : {"ticks", "on_time", "failed"}) figures[name] = report[name];
  Sleep(7);
  figures["sessions_left"] = server.Sessions().size();
  return figures;
}

}  // namespace trmpc::bench
