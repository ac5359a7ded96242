#pragma once

#include <absl/status/statusor.h>

#include <cstdint>
#include <map>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/controller/scene.h"
#include "core/plans/command_history.h"

namespace trmpc {

// A param that takes a new value in mid-run.
struct ParamChange {
  double time = 0;
  bool shared = false;  // The controller is told.
  std::string name;
  Array value;
};

// How a simulated robot differs from what its controller believes.
struct PlantOptions {
  Values shared;           // Live values that both know, in place of the declared ones
  Values hidden;           // Params of the robot's dynamics that the controller does not know
  double param_error = 0;  // Each param that the dynamics read is off by this share, up or down.
  double noise = 0;        // Standard deviation added to each measured state
  double delay = 0;        // Seconds, on top of the declared delays
  double jitter = 0;       // Each tick is up to this share shorter or longer than dt.
  int steps = 0;           // Ticks in a run; 0 for the problem's `steps`
  std::vector<ParamChange> changes;
};

// A simulated robot in its scene, for one run:
//
//   while (!plant.finished()) {
//     plant.Apply(Step(plant.measured_state(), plant.time(), plant.TakeValues()).control);
//   }
//
// Its start, scene and disturbances depend on `seed` and `run` alone.
class Plant {
 public:
  static absl::StatusOr<std::unique_ptr<Plant>> Create(
      std::shared_ptr<const CheckedProblem> problem, uint64_t seed, int64_t run,
      const PlantOptions& options = {});

  // A seed for this run's solver.
  uint64_t solver_seed() const;

  std::span<const double> state() const { return state_; }
  std::span<const double> measured_state() const { return measured_; }
  double time() const { return time_; }
  std::span<const ControlLimits> limits() const { return limits_; }
  // What the controller has not yet been told of the scene.
  Values TakeValues() { return std::exchange(news_, {}); }

  // Runs one tick. It may be called on after finished(). Fails if the scene gives a bad value.
  absl::Status Apply(std::span<const double> control);
  bool finished() const { return ticks_ >= steps(); }
  int steps() const;

  double cost() const { return cost_; }              // The sum of `cost` terms so far
  double smoothness() const { return smoothness_; }  // The sum of squared changes of control
  std::span<const double> terms() const;             // Each term at the last tick
  // The first `require` that the robot itself has broken, or "".
  const std::string& broken() const { return broken_; }
  double violation() const { return violation_; }  // The most of any `require` at any tick
  // `success` holds now, and no `require` was broken.
  bool Succeeded();

  // What a perfect estimate would be: the true value, with the extra delay if it is a control's
  // delay.
  double Truth(const EstimateDecl& estimate) const;

  // What `program` gives with the robot's true values, were it in `state` at `time`.
  std::vector<double> Evaluate(const Program& program, std::span<const double> state, double time);

 private:
  Plant(std::shared_ptr<const CheckedProblem> problem, uint64_t key, const PlantOptions& options);

  absl::Status Start(const PlantOptions& options);
  Values DisturbedParams() const;
  absl::Status Sense();
  // Moves those that are due to `seen` or to `hidden_`. Returns whether there were any.
  bool TakeChanges(Values& seen);
  void ApplyHidden();
  void Judge(const Program& program, std::span<const double> control);
  Moment Now() const { return {state_, previous_, time_}; }

  std::shared_ptr<const CheckedProblem> problem_;
  uint64_t key_;
  double param_error_, noise_, delay_, jitter_;
  LiveData known_data_,
      true_data_;  // Costs are judged by the first; the robot moves by the second.
  Evaluator judge_, mover_;
  Scene scene_;
  CommandHistory history_;
  Values news_, hidden_;
  std::multimap<double, ParamChange> changes_;  // Those to come, by their time
  std::vector<double> draws_, state_, measured_, previous_, acting_, judged_, terms_;
  std::vector<ControlLimits> limits_;
  int steps_;
  int ticks_ = 0;
  double time_ = 0;
  double cost_ = 0;
  double smoothness_ = 0;
  double violation_ = 0;
  std::string broken_;
};

}  // namespace trmpc
