// Controllers that learn, beside ones that do not and ones that are told the truth.
// Usage: estimation_benchmark [RUNS [SEED [WORD]]], for the cases whose names have the word.
#include <fmt/format.h>

#include <algorithm>
#include <chrono>
#include <fstream>
#include <functional>
#include <map>
#include <sstream>

#include "core/controller/model_watch.h"
#include "core/controller/plant.h"
#include "trmpc/engine.h"

namespace trmpc {
namespace {

using Timer = std::chrono::steady_clock;
using Truths = std::function<PlantOptions(double share)>;  // By a run's place among all, 0 to 1

struct Case {
  std::string name;
  std::string plain, lines;  // The learning controller's problem has both.
  Truths truths;
};

struct Tally {
  std::string Describe() {
    std::ranges::sort(roughness);
    return fmt::format("{}, {:.1f}, {:.4g}, {}", successes, cost / roughness.size(),
                       roughness[roughness.size() / 2], alarms);
  }

  int successes = 0, alarms = 0, broken = 0, estimates = 0, covered = 0;
  double cost = 0;
  std::vector<double> roughness, step_times;
  std::map<std::string, double> worst_errors;
};

std::string Builtin(const std::string& name) {
  return std::ranges::find(BuiltinProblems(), name, &ProblemSource::name)->text;
}

Values Param(const std::string& name, double value) { return {.params = {{name, {{value}}}}}; }

double Median(std::vector<double> values) {
  std::ranges::nth_element(values, values.begin() + std::ssize(values) / 2);
  return values[values.size() / 2];
}

std::vector<Case> Cases() {
  const std::string cartpole = Builtin("cartpole"), quadrotor = Builtin("quadrotor");
  const std::string force = "control force in [-20, 20]";
  const std::string lagging = std::string(cartpole).replace(
      cartpole.find(force), force.size(), "param lag = 0\n" + force + " delay lag");
  const std::string cart =
      "estimate cart_mass in [0.5, 2]\nestimate pole_mass in [0.05, 0.2]\n"
      "estimate half_length in [0.25, 1]\n";
  const std::string lag = "estimate lag in [0, 0.1]\n", mass = "estimate mass in [0.5, 3]\n";
  const auto noise = [](double size) { return fmt::format("noise x, v, phi, omega = {}\n", size); };
  const auto always = [](const PlantOptions& plant) { return [=](double) { return plant; }; };
  return {
      {"Quadrotor, right model", quadrotor, mass, always({})},
      {"Quadrotor, 40 % payload", quadrotor, mass, always({.hidden = Param("mass", 1.4)})},
      {"Quadrotor, payload from 1 s", quadrotor, mass,
       always({.changes = {{1, false, "mass", {{1.4}}}}})},
      {"Pendulum, 30 % off", Builtin("pendulum"), "estimate mass, length in [0.5, 2]",
       always({.param_error = 0.3})},
      {"Cart-pole, right model", cartpole, cart, always({})},
      {"Cart-pole, right model, all lines", lagging, cart + lag + noise(0.001),
       always({.noise = 0.001})},
      {"Cart-pole, 30 % off", cartpole, cart, always({.param_error = 0.3})},
      {"Cart-pole, 0 to 80 ms late", lagging, lag,
       [](double share) { return PlantOptions{.hidden = Param("lag", 0.08 * share)}; }},
      {"Cart-pole, noise 0.05", cartpole, noise(0.05), always({.noise = 0.05})},
      {"Cart-pole, 30 % off, 40 ms, noise 0.02", lagging, cart + lag + noise(0.02),
       always({.hidden = Param("lag", 0.04), .param_error = 0.3, .noise = 0.02})},
      {"Cart-pole, only x and phi", cartpole, "noise v, omega = inf", always({})},
  };
}

// The same robot, whose controller knows its params and sees its state without noise.
PlantOptions Told(PlantOptions options, const Problem& problem, const Plant& hidden) {
  options.shared = std::exchange(options.hidden, {});
  for (const EstimateDecl& decl : problem.estimates)
    options.shared.params[decl.name] = {{hidden.Truth(decl)}};
  for (ParamChange& change : options.changes) change.shared = true;
  options.noise = options.param_error = 0;
  return options;
}

// `problem` judges the run, so that all are judged by the true params.
void Drive(Engine& engine, const std::shared_ptr<const CheckedProblem>& problem,
           const std::string& text, Options options, Plant& plant, Tally& tally) {
  options.seed = plant.solver_seed();
  const auto controller = engine.Open({"problem", text}, options).value();
  const StepResult* result = nullptr;
  bool alarm = false;
  std::vector<double> state;
  while (!plant.finished()) {
    state.assign(plant.measured_state().begin(), plant.measured_state().end());
    for (int i = 0; i < std::ssize(state); ++i) state[i] *= problem->system.is_measured(i);
    Values news = plant.TakeValues();
    const Timer::time_point start = Timer::now();
    const auto step = controller->Step({.state = state, .time = plant.time()}, std::move(news));
    tally.step_times.push_back(std::chrono::duration<double>(Timer::now() - start).count());
    if (!step.ok() || !plant.Apply((result = *step)->control).ok()) break;
    alarm |= !result->mismatch.empty();
  }
  tally.successes += plant.finished() && plant.Succeeded();
  tally.broken += !plant.broken().empty();
  tally.alarms += alarm;
  tally.cost += plant.cost();
  tally.roughness.push_back(plant.smoothness());
  for (size_t i = 0; i < result->estimates.size(); ++i) {
    const auto& [name, values, deviations] = result->estimates[i];
    const double error = std::abs(values[0] - plant.Truth(problem->problem.estimates[i]));
    tally.worst_errors[name] = std::max(tally.worst_errors[name], error);
    ++tally.estimates;
    tally.covered += error <= 2 * deviations[0];
  }
}

void Compare(Engine& engine, const Case& one, int runs, uint64_t seed) {
  const std::string text = one.plain + one.lines;
  const auto learning = CheckedProblem::Create({"problem", text}).value();
  const auto known = CheckedProblem::Create({"problem", one.plain}).value();
  Tally plain, learns, told;
  for (int run = 0; run < runs; ++run) {
    const PlantOptions truth = one.truths((run + 1.0) / runs);
    const auto make = [&](const PlantOptions& options) {
      return Plant::Create(learning, seed, run, options).value();
    };
    Drive(engine, learning, one.plain, {}, *make(truth), plain);
    Drive(engine, learning, text, {}, *make(truth), learns);
    Drive(engine, known, one.plain, {}, *make(Told(truth, learning->problem, *make(truth))), told);
  }
  std::string errors;
  for (const auto& [name, error] : learns.worst_errors)
    errors += fmt::format("{} {:.1g}, ", name, error);
  const auto ratio = [&](auto measure) {
    return measure(learns.step_times) / measure(told.step_times);
  };
  fmt::print("| {} | {} | {} | {} | {:.2f} | {}{} of {} covered |\n", one.name, plain.Describe(),
             learns.Describe(), told.Describe(), ratio(Median), errors, learns.covered,
             learns.estimates);
  std::fflush(stdout);
}

void CompareDraws(Engine& engine, int runs, uint64_t seed) {
  std::stringstream text;
  text << std::ifstream(TRMPC_SOURCE_DIR "/bench/estimation/brakes.mpc").rdbuf();
  const auto problem = CheckedProblem::Create({"brakes", text.str()}).value();
  for (const int draws : {1, 4, 8, 16}) {
    Tally tally;
    for (int run = 0; run < runs; ++run) {
      const PlantOptions truth{.hidden = Param("grip", 0.4 + 0.6 * (run + 0.5) / runs)};
      Drive(engine, problem, text.str(), {.draws = draws},
            *Plant::Create(problem, seed, run, truth).value(), tally);
    }
    fmt::print("Brakes, {} draws: {} of {} hit the wall, cost {:.1f}, {:.0f} us a step\n", draws,
               tally.broken, runs, tally.cost / runs, 1e6 * Median(tally.step_times));
  }
}

// The alarm has no switch, so a second one is timed beside each step.
void TimeAlarm(Engine& engine, const ProblemSource& source) {
  const auto problem = CheckedProblem::Create(source).value();
  const CompiledProblem compiled(problem, FindTarget("native").value());
  CompiledModel model(*problem);
  model.UseKernels(compiled.GetKernels(false, false).value());
  ModelWatch watch(*problem);
  CommandHistory history(std::ssize(problem->shape.controls), 2);
  const auto plant = Plant::Create(problem, 0, 0, {.steps = 150}).value();
  const auto controller = engine.Open(source).value();
  std::vector<double> steps, alarms;
  while (!plant->finished()) {
    Values news = plant->TakeValues();
    const double dt = problem->shape.dt;
    history.LetPass(dt);
    const Timer::time_point start = Timer::now();
    watch.Compare(plant->state(), {history, dt, plant->time(), dt}, model);
    watch.Remember(plant->state(), plant->state());
    const Timer::time_point middle = Timer::now();
    const StepResult* result = controller->Step({.state = plant->state()}, std::move(news)).value();
    steps.push_back(std::chrono::duration<double>(Timer::now() - middle).count());
    alarms.push_back(std::chrono::duration<double>(middle - start).count());
    history.Add(result->control);
    plant->Apply(result->control).IgnoreError();
  }
  fmt::print("Alarm, {}: {:.1f} % of a step of {:.0f} us\n", source.name,
             100 * Median(alarms) / Median(steps), 1e6 * Median(steps));
}

void Run(int runs, uint64_t seed, const std::string& word) {
  const auto engine = Engine::Create().value();
  const auto wanted = [&](const std::string& name) { return name.find(word) != std::string::npos; };
  fmt::print(
      "A cell has successes, mean cost, median roughness and runs with an alarm.\n\n"
      "| Case | Plain | Learns | Told | Median step, to told | Worst errors at the end |\n"
      "|---|---|---|---|---|---|\n");
  for (const Case& one : Cases()) {
    if (wanted(one.name)) Compare(*engine, one, runs, seed);
  }
  if (wanted("Brakes")) CompareDraws(*engine, runs, seed);
  for (const ProblemSource& source : BuiltinProblems()) {
    if (wanted("Alarm")) TimeAlarm(*engine, source);
  }
}

}  // namespace
}  // namespace trmpc

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape)
  trmpc::Run(argc > 1 ? std::stoi(argv[1]) : 100, argc > 2 ? std::stoull(argv[2]) : 0,
             argc > 3 ? argv[3] : "");
}
