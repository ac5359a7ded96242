// Whole steps on one core, and how they and `open` grow with the job.
#include <fmt/core.h>

#include "bench/core/tasks.h"

namespace trmpc::bench {
namespace {

std::unique_ptr<Controller> OpenTask(const Task& task, const Options& options) {
  static const std::unique_ptr<Engine> engine = ColdEngine();
  return Checked(engine->Open(task.source, options, task.values));
}

// The state sways, so that the solver always has something to do.
void SwayingStep(Controller& controller, const Task& task, int step, std::vector<double>& robot) {
  robot[2] = task.state[2] + 0.1 * std::sin(0.1 * (step + 1));
  benchmark::DoNotOptimize(Checked(controller.Step({.state = robot, .reset = step == 0})));
}

void TimeSteps(benchmark::State& state, const Task& task, const Options& options) {
  const auto controller = OpenTask(task, options);
  std::vector<double> robot = task.state;
  int step = 0;
  for (auto _ : state) SwayingStep(*controller, task, step++, robot);
  state.counters["bytes"] = controller->memory_bytes();
}

Task Changed(Task task, const std::string& from, const std::string& to) {
  task.source.text.replace(task.source.text.find(from), from.size(), to);
  return task;
}

void Step(benchmark::State& state, Task (*make)(), const Options& options) {
  TimeSteps(state, make(), options);
}

BENCHMARK_CAPTURE(Step, cartpole_paper, CartPole, Options{.preset = "paper"});
BENCHMARK_CAPTURE(Step, cartpole_paper_float32, CartPole,
                  Options{.preset = "paper", .precision = "float32"});
BENCHMARK_CAPTURE(Step, rover_mppi, Rover,
                  Options{.preset = "paper",
                          .update = "mppi",
                          .sampler = "random",
                          .samples = 2048,
                          .iterations = 1,
                          .buffer = 0,
                          .beta = 0});

// The mean of the first `steps` after a reset. Under `auto` the first few do much more than the
// others, so two sizes must run the same steps, and not as many as fit in some time.
void TimeRun(benchmark::State& state, const Task& task, const Options& options, int steps) {
  const auto controller = OpenTask(task, options);
  std::vector<double> robot = task.state;
  while (state.KeepRunningBatch(steps)) {
    for (int step = 0; step < steps; ++step) SwayingStep(*controller, task, step, robot);
  }
  state.counters["bytes"] = controller->memory_bytes();
}

constexpr int kStepsOfTheScenario = 300;

void Samples(benchmark::State& state) {
  TimeRun(state, CartPole(), {.samples = state.range()}, kStepsOfTheScenario);
}
BENCHMARK(Samples)->Arg(93)->Arg(930);

Task WithHorizon(int64_t horizon) {
  return Changed(CartPole(), "horizon 30", fmt::format("horizon {}", horizon));
}

void Horizon(benchmark::State& state) {
  TimeRun(state, WithHorizon(state.range()), {}, kStepsOfTheScenario);
}
BENCHMARK(Horizon)->Arg(30)->Arg(300);

void HorizonFirstStep(benchmark::State& state) {
  TimeRun(state, WithHorizon(state.range()), {}, 1);
}
BENCHMARK(HorizonFirstStep)->Arg(30)->Arg(300);

void PathPoints(benchmark::State& state) {
  Task task = Changed(Rover(), "cost effort",
                      "path route\ncost off = distance(route, x, y)^2\ncost effort");
  std::vector<double>& points = task.values.paths["route"].points;
  for (int i = 0; i < state.range(); ++i)
    points.insert(points.end(), {0.05 * i, 5 + 0.3 * std::sin(0.05 * i)});
  TimeSteps(state, task, {});
}
BENCHMARK(PathPoints)->Arg(1000)->Arg(10'000)->Arg(1'000'000);

void MapSide(benchmark::State& state) {
  Task task = Rover();
  Grid& grid = task.values.maps["costmap"];
  grid.columns = grid.rows = state.range();
  grid.cells.resize(grid.columns * grid.rows);
  for (size_t i = 0; i < grid.cells.size(); ++i)
    grid.cells[i] = static_cast<float>(i % grid.columns % 50);
  TimeSteps(state, task, {});
}
BENCHMARK(MapSide)->Arg(632)->Arg(2000);

// With nothing cached: reading, compiling, and fitting sample points.
void TimeOpen(benchmark::State& state, const ProblemSource& source, const Options& options = {}) {
  for (auto _ : state) {
    const auto controller = Checked(ColdEngine()->Open(source, options));
    state.counters["bytes"] = controller->memory_bytes();
    state.counters["operations"] = controller->problem().operations;
  }
}

void Open(benchmark::State& state, const char* path, const Options& options) {
  TimeOpen(state, ReadProblem(path), options);
}

BENCHMARK_CAPTURE(Open, cartpole, "problems/cartpole.mpc", Options());
BENCHMARK_CAPTURE(Open, quadrotor, "problems/quadrotor.mpc", Options());
BENCHMARK_CAPTURE(Open, arm, "problems/arm.mpc", Options());
BENCHMARK_CAPTURE(Open, 2048x112, "bench/core/rover.mpc",
                  Options{.preset = "paper", .samples = 2048});

// Two layers of 32 with live weights, under RK4, and one with ten times the operations.
void OpenNetwork(benchmark::State& state) {
  TimeOpen(state, {"network",
                   fmt::format("dt 0.1\nhorizon 30\nstate s[4]\ncontrol u[2] in [-1, 1]\n"
                               "param A[{0}, 6]\nparam B[{0}, {0}]\nparam C[4, {0}]\n"
                               "der s = C @ tanh(B @ tanh(A @ concat(s, u)))\ncost c = dot(s, s)",
                               state.range())});
}
BENCHMARK(OpenNetwork)->Arg(8)->Arg(32)->Arg(104);

}  // namespace
}  // namespace trmpc::bench
