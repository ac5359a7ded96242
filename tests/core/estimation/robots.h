#pragma once

#include <functional>
#include <string>
#include <vector>

#include "tests/support/robots.h"

namespace trmpc::testing {

inline constexpr char kCartEstimates[] = R"(
estimate cart_mass in [0.5, 2]
estimate pole_mass in [0.05, 0.2]
estimate half_length in [0.25, 1]
)";
inline constexpr char kLagEstimate[] = "\nestimate lag in [0, 0.1]\n";
inline constexpr char kMassEstimate[] = "\nestimate mass in [0.5, 3]\n";

inline std::string LaggingCartpole() {
  return Edit(Builtin("cartpole"), "control force in [-20, 20]",
              "param lag = 0\ncontrol force in [-20, 20] delay lag");
}

inline std::string CartNoise(double deviation) {
  return "\nnoise x, v, phi, omega = " + std::to_string(deviation) + "\n";
}

// For a plant whose param `push` accelerates the pole.
inline std::string Pushable(const std::string& cartpole) {
  return Edit(cartpole, "der omega = spin", "param shove = 0\nder omega = spin + shove");
}

inline void AddPush(PlantOptions& plant, double time, double size) {
  plant.changes.push_back({time, false, "shove", {{size}}});
  plant.changes.push_back({time + 0.02, false, "shove", {{0}}});
}

inline const Estimate& Learnt(const StepResult& result, const std::string& name) {
  for (const Estimate& estimate : result.estimates) {
    if (estimate.name == name) return estimate;
  }
  throw std::runtime_error("no estimate of " + name);
}

inline double ValueOf(const StepResult& result, const std::string& name) {
  return Learnt(result, name).values[0];
}

// Runs the loop to its end, and returns every result. `garble` changes what is measured. If it
// empties that, the tick is dropped and the last command holds.
using Garble = std::function<void(int tick, std::vector<double>& state)>;
inline std::vector<StepResult> RunAll(Loop& loop, const Garble& garble = {}) {
  std::vector<StepResult> results;
  for (int tick = 0; !loop.plant->finished(); ++tick) {
    std::vector state(loop.plant->measured_state().begin(), loop.plant->measured_state().end());
    if (garble) garble(tick, state);
    results.push_back(
        state.empty() ? results.back()
                      : *Must(loop.controller->Step({.state = state, .time = loop.plant->time()},
                                                    loop.plant->TakeValues())));
    Must(loop.plant->Apply(results.back().control));
  }
  return results;
}

// The largest distance of an estimate from `truth`, from this tick on.
inline double WorstError(const std::vector<StepResult>& results, const std::string& name,
                         double truth, size_t first) {
  double worst = 0;
  for (size_t i = first; i < results.size(); ++i)
    worst = std::max(worst, std::abs(ValueOf(results[i], name) - truth));
  return worst;
}

}  // namespace trmpc::testing
