#pragma once

#include <functional>
#include <initializer_list>
#include <memory>
#include <string>
#include <vector>

#include "core/controller/plant.h"
#include "tests/support/status.h"
#include "trmpc/engine.h"

namespace trmpc::testing {

inline constexpr char kIntegrator[] = R"(
dt 0.05
horizon 40
state x
param goal = 1
control u in [-1, 1]
der x = u
cost error = (x - goal)^2
)";

inline constexpr char kUnicycle[] = R"(
dt 0.05
horizon 40
state x, y, yaw
param goal = [3, 1]
param top_speed = 1
param weight = 1
control v in [-1, top_speed]
control w in [-2, 2]
der x = v * cos(yaw)
der y = v * sin(yaw)
der yaw = w
cost away = weight * sqrt(0.01 + (x - goal[0])^2 + (y - goal[1])^2)
cost effort = 0.05 * (v^2 + w^2)
)";

// `text` with the first `from` changed to `to`.
inline std::string Edit(std::string text, const std::string& from, const std::string& to) {
  return text.replace(text.find(from), from.size(), to);
}

inline std::string Builtin(const std::string& name) {
  for (const ProblemSource& source : BuiltinProblems()) {
    if (source.name == name) return source.text;
  }
  throw std::runtime_error("no built-in " + name);
}

// From words such as "samples=40".
inline Options Set(const std::vector<std::string>& settings) {
  Options options;
  for (const std::string& setting : settings) {
    const size_t equals = setting.find('=');
    Must(SetOption(options, setting.substr(0, equals), setting.substr(equals + 1)));
  }
  return options;
}

inline Values Param(const std::string& name, std::vector<double> values) {
  return {.params = {{name, {std::move(values)}}}};
}

inline Engine& SharedEngine() {
  static Engine* const kEngine = Must(Engine::Create()).release();
  return *kEngine;
}

inline std::unique_ptr<Controller> Open(const std::string& text,
                                        const std::vector<std::string>& settings = {}) {
  return Must(SharedEngine().Open({"test.mpc", text}, Set(settings)));
}

// One step with every extra.
inline StepResult StepAt(Controller& controller, const std::vector<double>& state,
                         Values values = {}, std::optional<double> time = {}) {
  return *Must(controller.Step({.state = state,
                                .time = time,
                                .want_plan = true,
                                .want_terms = true,
                                .want_diagnostics = true},
                               std::move(values)));
}

// A controller in closed loop with a plant.
class Loop {
 public:
  // The plant follows `plant_text`, if that is given.
  explicit Loop(const std::string& text, const std::vector<std::string>& settings = {},
                const PlantOptions& options = {}, const std::string& plant_text = "", int run = 0)
      : plant(Must(Plant::Create(
            Must(CheckedProblem::Create({"plant.mpc", plant_text.empty() ? text : plant_text})), 0,
            run, options))),
        controller(Must(SharedEngine().Open(
            {"test.mpc", text}, MergeOptions({.seed = plant->solver_seed()}, Set(settings))))) {}

  const StepResult& Tick() {
    const StepResult& result = *Must(controller->Step(
        {.state = plant->measured_state(), .time = plant->time(), .want_plan = want_plan},
        plant->TakeValues()));
    Must(plant->Apply(result.control));
    return result;
  }

  void Run(int ticks) {
    for (int i = 0; i < ticks; ++i) Tick();
  }
  void Finish() { Run(plant->steps()); }
  double state(int i) const { return plant->state()[i]; }

  std::unique_ptr<Plant> plant;
  std::unique_ptr<Controller> controller;
  bool want_plan = false;
};

}  // namespace trmpc::testing
