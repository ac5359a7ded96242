#include <csignal>
#include <future>
#include <numbers>
#include <thread>

#include "cli/command.h"
#include "cli/load/driver.h"
#include "cli/load/report.h"
#include "cli/problem_flags.h"
#include "core/base/status.h"

namespace trmpc::cli {
namespace {

struct LoadFlags {
  std::string problem;
  std::vector<std::string> settings;
  client::Connection connection;
  int robots = 10;
  std::optional<double> rate;
  double seconds = 10;
  double ramp = 0;
  std::optional<double> budget;
  std::optional<double> silence_limit;
  uint64_t seed = 0;
  bool wait = false;
  bool json = false;
};

constexpr double kSecondsToSetOff = 2e-3;  // For a driver to notice a new robot

std::atomic<bool> load_interrupted = false;

// Each robot has its own connection, as in a real fleet.
class LoadRun {
 public:
  LoadRun(const LoadFlags& flags, std::shared_ptr<const CheckedProblem> problem, Options options)
      : flags_(flags), problem_(std::move(problem)), options_(std::move(options)) {}

  double rate() const { return flags_.rate.value_or(1 / problem_->info.dt); }

  RobotLog Run() {
    // The first may wait for a compile, which is no part of the run.
    std::optional<Opened> robot = Open(0);
    const Pace clock = {std::chrono::steady_clock::now()};

    constexpr double kStepsASecondOnAThread = 10'000;
    const double most = std::max(1U, std::thread::hardware_concurrency());
    const auto count = static_cast<int>(
        std::min(most, std::ceil(flags_.robots * rate() / kStepsASecondOnAThread)));
    std::deque<LoadDriver> drivers;
    std::vector<std::future<RobotLog>> logs;
    for (int i = 0; i < count; ++i) {
      LoadDriver& driver = drivers.emplace_back(clock, flags_.wait ? flags_.connection.timeout : 0);
      logs.push_back(
          std::async(std::launch::async, [&driver] { return driver.Run(load_interrupted); }));
    }
    // Each robot sets off as soon as it is admitted, so that the server learns what it needs.
    for (int k = 0; k < flags_.robots; ++k) {
      while (!load_interrupted && clock.Now() < flags_.ramp * k / flags_.robots) {
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
      }
      if (load_interrupted) break;
      if (k > 0) robot = Open(k);
      if (!robot) continue;
      drivers[k % count].Add(
          {std::move(robot->plant), std::move(robot->session), PaceOf(k, clock)});
    }
    for (LoadDriver& driver : drivers) driver.NoMoreRobots();
    for (std::future<RobotLog>& log : logs) log_.Add(log.get());
    return std::move(log_);
  }

 private:
  struct Opened {
    std::unique_ptr<Plant> plant;
    client::Session session;
  };

  absl::StatusOr<Opened> TryToOpen(int k) const {
    TRMPC_ASSIGN_OR_RETURN(std::unique_ptr<Plant> plant, Plant::Create(problem_, flags_.seed, k));
    client::Connection connection = flags_.connection;
    connection.spin_time = 0;  // The server may need this core.
    TRMPC_ASSIGN_OR_RETURN(const client::Client client, client::Client::Connect(connection));
    client::SessionOptions options = {
        .options = ToClient(MergeOptions({.seed = plant->solver_seed()}, options_)),
        .values = ToClient(plant->TakeValues()),
        .label = fmt::format("load-{}", k)};
    if (flags_.silence_limit) options.silence_limit = *flags_.silence_limit;
    TRMPC_ASSIGN_OR_RETURN(client::Session session,
                           client.Open(ToClient(problem_->source), std::move(options)));
    return Opened{std::move(plant), std::move(session)};
  }

  std::optional<Opened> Open(int k) {
    absl::StatusOr<Opened> robot = TryToOpen(k);
    if (robot.ok()) return *std::move(robot);
    log_.Add({.refused = 1, .error = std::string(robot.status().message())});
    return std::nullopt;
  }

  // The ticks of the first robots, however many are admitted, are spread evenly over a period.
  Pace PaceOf(int k, Pace pace) const {
    pace.period = 1 / rate();
    const double missed = std::ceil((pace.Now() + kSecondsToSetOff) * rate());
    pace.first_tick = pace.period * (missed + std::fmod(k * std::numbers::phi, 1.0));
    pace.ticks = std::llround(flags_.ramp == 0 ? flags_.seconds * rate()
                                               : (flags_.ramp + flags_.seconds) * rate() - missed);
    pace.budget = flags_.budget.value_or(flags_.wait ? 0 : pace.period / 2);
    return pace;
  }

  const LoadFlags& flags_;
  const std::shared_ptr<const CheckedProblem> problem_;
  const Options options_;
  RobotLog log_;
};

absl::Status Load(const LoadFlags& flags) {
  TRMPC_ASSIGN_OR_RETURN(const ProblemSource source, FindProblem(flags.problem));
  TRMPC_ASSIGN_OR_RETURN(auto problem, CheckedProblem::Create(source));
  TRMPC_ASSIGN_OR_RETURN(Options options, ParseSettings(flags.settings));
  std::signal(SIGINT, [](int) {
    load_interrupted = true;
    std::signal(SIGINT, SIG_DFL);
  });
  LoadRun run(flags, std::move(problem), std::move(options));
  RobotLog log = run.Run();
  if (log.latencies.empty() && !log.error.empty()) return absl::UnknownError(log.error);
  PrintLoadReport(std::move(log), flags.robots, run.rate(), flags.json);
  return absl::OkStatus();
}

}  // namespace

void AddLoadCommand(CLI::App& app, int& exit_code) {
  CLI::App& command =
      *app.add_subcommand("load", "Drive simulated robots against a server in real time");
  const auto flags = std::make_shared<LoadFlags>();
  command.add_option("PROBLEM", flags->problem, "A file or a built-in name")->required();
  command.add_option("--set", flags->settings, "A solver option, NAME=VALUE")
      ->allow_extra_args(false);
  command.add_option("--robots", flags->robots)->capture_default_str()->check(Between(1, 10'000));
  command
      .add_option("--rate", flags->rate,
                  "Ticks a second, each dt long for the robot. Default: 1/dt")
      ->check(Between(0.01, 1e5));
  command.add_option("--seconds", flags->seconds, "After the ramp; Ctrl-C reports earlier")
      ->capture_default_str()
      ->check(Between(0, 86'400));
  command
      .add_option("--ramp", flags->ramp,
                  "Seconds over which robots join. Default: as fast as they open")
      ->check(Between(0, 86'400));
  command
      .add_option("--budget", flags->budget,
                  "Seconds; 0 for none. Default: half a period, none with --wait")
      ->check(Between(0, 86'400));
  command
      .add_option("--silence-limit", flags->silence_limit,
                  "Seconds until a robot leaves a silent server. Default: the client's")
      ->check(Between(0, 86'400));
  command.add_option("--seed", flags->seed, "Of the robots' starts")->capture_default_str();
  command.add_flag("--wait", flags->wait,
                   "Each robot's world stands still until its reply is there");
  command.add_flag("--json", flags->json, "Print JSON");
  AddConnectionFlags(command, flags->connection);
  OnRun(command, exit_code, [flags] { return Load(*flags); });
}

}  // namespace trmpc::cli
