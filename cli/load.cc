#include <csignal>
#include <latch>
#include <thread>

#include "cli/command.h"
#include "cli/load_report.h"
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
  uint64_t seed = 0;
  bool wait = false;
  bool json = false;
};

std::atomic<bool> load_interrupted = false;

// One thread and one connection a robot, as in a real fleet.
class LoadRun {
 public:
  LoadRun(const LoadFlags& flags, std::shared_ptr<const CheckedProblem> problem, Options options)
      : flags_(flags), problem_(std::move(problem)), options_(std::move(options)) {}

  double rate() const { return flags_.rate.value_or(1 / problem_->info.dt); }

  RobotLog Run() {
    std::vector<RobotLog> logs(flags_.robots);
    std::vector<std::jthread> threads;
    try {
      for (int k = 0; k < flags_.robots; ++k)
        threads.emplace_back([&, k] { logs[k] = RunRobot(k); });
      ready_.wait();
    } catch (const std::system_error& error) {
      load_interrupted = true;
      logs.back().error = fmt::format("cannot start a thread for each robot: {}", error.what());
    }
    start_ = std::chrono::steady_clock::now() + std::chrono::milliseconds(50);
    started_.count_down();
    threads.clear();
    RobotLog all;
    for (const RobotLog& log : logs) all.Add(log);
    return all;
  }

 private:
  struct Robot {
    std::unique_ptr<Plant> plant;
    client::Session session;
  };

  absl::StatusOr<Robot> OpenRobot(int k) const {
    TRMPC_ASSIGN_OR_RETURN(std::unique_ptr<Plant> plant, Plant::Create(problem_, flags_.seed, k));
    TRMPC_ASSIGN_OR_RETURN(const client::Client client, client::Client::Connect(flags_.connection));
    client::SessionOptions options = {
        .options = ToClient(MergeOptions({.seed = plant->solver_seed()}, options_)),
        .values = ToClient(plant->TakeValues()),
        .label = fmt::format("load-{}", k)};
    TRMPC_ASSIGN_OR_RETURN(client::Session session,
                           client.Open(ToClient(problem_->source), std::move(options)));
    return Robot{std::move(plant), std::move(session)};
  }

  RobotLog RunRobot(int k) {
    using Seconds = std::chrono::duration<double>;
    const auto elapsed = [&] { return Seconds(std::chrono::steady_clock::now() - start_).count(); };
    absl::StatusOr<Robot> robot = absl::CancelledError("interrupted");
    if (flags_.ramp == 0) robot = OpenRobot(k);
    ready_.count_down();
    started_.wait();

    const double period = 1 / rate();
    double first_tick = period * k / flags_.robots;
    if (flags_.ramp > 0) {
      const double turn = flags_.ramp * k / flags_.robots;
      while (!load_interrupted && elapsed() < turn) {
        std::this_thread::sleep_for(Seconds(std::min(turn - elapsed(), 1.0)));
      }
      if (!load_interrupted) robot = OpenRobot(k);
      first_tick += period * std::max(0.0, std::ceil(elapsed() / period));
    }
    if (!robot.ok()) return {.refused = 1, .error = std::string(robot.status().message())};
    const int64_t ticks = std::llround((flags_.ramp + flags_.seconds) * rate()) -
                          static_cast<int64_t>(first_tick * rate());
    const double budget = flags_.budget.value_or(flags_.wait ? 0 : period / 2);
    return DriveRobot(*robot->plant, robot->session,
                      {start_, first_tick, period, ticks, budget, flags_.wait}, load_interrupted);
  }

  const LoadFlags& flags_;
  const std::shared_ptr<const CheckedProblem> problem_;
  const Options options_;
  std::latch ready_{flags_.robots};
  std::latch started_{1};
  std::chrono::steady_clock::time_point start_;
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
  command.add_option("--ramp", flags->ramp, "Seconds over which robots join. Default: all at once")
      ->check(Between(0, 86'400));
  command
      .add_option("--budget", flags->budget,
                  "Seconds; 0 for none. Default: half a period, none with --wait")
      ->check(Between(0, 86'400));
  command.add_option("--seed", flags->seed, "Of the robots' starts")->capture_default_str();
  command.add_flag("--wait", flags->wait,
                   "Each robot's world stands still until its reply is there");
  command.add_flag("--json", flags->json, "Print JSON");
  AddConnectionFlags(command, flags->connection);
  OnRun(command, exit_code, [flags] { return Load(*flags); });
}

}  // namespace trmpc::cli
