// service_benchmark [--json] [MEASURE]...   Without names: those against the echo, about 2 minutes.

#include <sys/resource.h>

#include "bench/service/echo.h"
#include "bench/service/measures.h"
#include "bench/service/tools.h"

namespace trmpc::bench {
namespace {

struct Measure {
  const char* name;
  Figures (*run)();
  bool by_default = false;
};

constexpr Measure kMeasures[] = {
    {"back_to_back", BackToBack, true},
    {"paced", Paced, true},
    {"after_silence", AfterSilence, true},
    {"throughput", Throughput, true},
    {"split_step", SplitStep, true},
    {"idle_sessions", IdleSessions, true},
    {"ten_times_the_sessions", TenTimesTheSessions, true},
    {"watched", Watched},
    {"watched_paced", WatchedPaced},
    {"full_fleet", FullFleet},
    {"overload", Overload},
    {"bad_neighbours", BadNeighbours},
    {"kill", Kill},
    {"hung", Hung},
    {"cut_off", CutOff},
    {"rolling_restart", RollingRestart},
    {"upgrade", Upgrade},
    {"soak", Soak},
};

void Print(const std::string& name, const Figures& figures, int depth = 0) {
  fmt::print("{:{}}{:<{}}", "", 2 * depth, name, figures.is_object() ? 0 : 34 - 2 * depth);
  if (figures.is_number_float()) fmt::print("{:.5g}", figures.get<double>());
  if (!figures.is_number_float() && !figures.is_object()) fmt::print("{}", figures.dump());
  fmt::print("\n");
  if (!figures.is_object()) return;
  for (const auto& [key, value] : figures.items()) Print(key, value, depth + 1);
  std::fflush(stdout);
}

int Run(testing::Words names) {
  // The benchmark starts itself as its own servers and clients.
  if (names.size() == 2) {
    if (names[0] == "--echo") ServeEcho(std::stoi(names[1]));
    if (names[0] == "--echo-client") CallFlatOut(/*echo=*/true, names[1]);
    if (names[0] == "--step-client") CallFlatOut(/*echo=*/false, names[1]);
    if (names[0] == "--watcher") WatchFlatOut(names[1]);
  }
  const bool json = std::erase(names, "--json") > 0;
  for (const std::string& name : names) {
    if (std::ranges::count(kMeasures, name, &Measure::name) > 0) continue;
    fmt::print(stderr, "usage: service_benchmark [--json] [MEASURE]...\n");
    for (const Measure& measure : kMeasures) fmt::print(stderr, "  {}\n", measure.name);
    return 2;
  }
  rlimit files = {};
  getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);

  Figures all;
  for (const auto& [name, run, by_default] : kMeasures) {
    if (names.empty() ? !by_default : std::ranges::count(names, name) == 0) continue;
    all[name] = run();
    if (!json) Print(name, all[name]);
  }
  if (json) fmt::print("{}\n", all.dump());
  return 0;
}

}  // namespace
}  // namespace trmpc::bench

int main(int argc, char** argv) try {
  return trmpc::bench::Run({argv + 1, argv + argc});
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
