
#include <numeric>

#include "bench/service/measures.h"
#include "bench/service/tools.h"
#include "cli/problem_flags.h"
#include "clients/cpp/stream.h"
#include "core/controller/plant.h"
#include "server/wire/watch.pb.h"

namespace trmpc::bench {
namespace {

struct Block {
  std::vector<double> times;  // Of round trips
  int64_t frames = 0;
};

// The same steps at every call.
Block RunBlock(const std::string& address, const std::string& name, const client::Options& options,
               int steps, bool paced, bool watched) {
  const auto problem = Take(CheckedProblem::Create(Take(cli::FindProblem(name))));
  const auto plant = Take(Plant::Create(problem, 0, 0));
  client::Session session = Take(
      Take(client::Client::Connect({address})).Open(client::Problem::Builtin(name), {options}));
  std::optional<Process> watcher;
  if (watched)
    watcher.emplace(testing::Words{"/proc/self/exe", "--watcher", address}).AwaitLine("ready");
  Block block;
  const double start = Now();
  for (int i = 0; i <= steps; ++i) {
    if (paced) Sleep(start + i * problem->info.dt - Now());
    client::StepOptions news = {.values = cli::ToClient(plant->TakeValues())};
    const double sent = Now();
    const client::Reply reply = Take(session.Step(plant->state(), std::move(news)));
    if (i > 0) block.times.push_back(1e6 * (Now() - sent));
    plant->Apply(reply.control).IgnoreError();
  }
  if (watched) block.frames = std::ranges::count(watcher->out(), '*');
  return block;
}

// Medians over pairs of blocks, one with a watcher and one without.
Figures WithAndWithout(const std::string& name, const client::Options& options, int steps,
                       bool paced) {
  const int pairs = paced ? 11 : 21;
  const ServerProcess server({"--allow-watch"});
  const auto sum = [](const Block& block) {
    return std::reduce(block.times.begin(), block.times.end());
  };
  std::vector<double> medians, median_ratios, mean_ratios, shown;
  for (int pair = 0; pair < pairs; ++pair) {
    Block blocks[2];
    for (const bool watched : {pair % 2 == 0, pair % 2 == 1}) {
      blocks[watched] = RunBlock(server.address, name, options, steps, paced, watched);
    }
    medians.push_back(Quantile(blocks[0].times, 0.5));
    median_ratios.push_back(Quantile(blocks[1].times, 0.5) / medians.back());
    mean_ratios.push_back(sum(blocks[1]) / sum(blocks[0]));
    shown.push_back(1.0 * blocks[1].frames / (steps + 1));
  }
  return {{"median_us", Quantile(medians, 0.5)},
          {"median_ratio", Quantile(median_ratios, 0.5)},
          {"mean_ratio", Quantile(mean_ratios, 0.5)},
          {"share_of_steps_shown", Quantile(shown, 0.5)}};
}

}  // namespace

void WatchFlatOut(const std::string& address) {
  const auto channel = Take(client::Channel::Create({.spin_time = 0}, address));
  const auto call = [&](const std::string& method, const auto& request, auto& response) {
    const absl::Status status =
        client::CallOne(channel, "/trmpc.watch.WatchService/" + method, request, response, 10);
    if (!status.ok()) throw std::runtime_error(status.ToString());
  };
  watch::Fleet fleet;
  call("ListFleet", watch::FleetRequest(), fleet);
  watch::LookRequest look;
  look.mutable_session()->set_server_id(fleet.server_id());
  look.mutable_session()->set_id(fleet.list().sessions().rbegin()->id());
  fmt::print("ready\n");
  for (watch::Frame frame;; look.set_version(frame.version())) {
    std::fflush(stdout);
    call("Look", look, frame);
    if (frame.has_step()) fmt::print("*");
  }
}

Figures Watched() {
  return {{"cartpole", WithAndWithout("cartpole", kPaper, 1000, false)},
          {"rover", WithAndWithout("rover", {}, 300, false)},
          {"quadruped", WithAndWithout("quadruped", {}, 50, false)}};
}

Figures WatchedPaced() {
  return {{"cartpole", WithAndWithout("cartpole", kPaper, 50, true)},
          {"rover", WithAndWithout("rover", {}, 20, true)}};
}

}  // namespace trmpc::bench
