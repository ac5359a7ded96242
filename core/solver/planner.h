#pragma once

#include <memory>
#include <vector>

#include "core/solver/clock.h"
#include "core/solver/plan_finder.h"
#include "core/solver/settings.h"

namespace trmpc {

// One robot's control step around the search: time, delays, limits, fallback and the reply.
class Planner {
 public:
  // `model` outlives the planner. Call Configure before the first step.
  explicit Planner(Model& model);

  // Takes a search that was made for `settings`, and keeps the plan.
  void Configure(Settings settings, std::unique_ptr<Search> search);
  // The options in force, with the defaults that follow the live limits as they are now.
  const Options& options() const { return in_force_; }

  absl::Status Check(const StepInput& input) const;

  // A step has two halves, so that the model can learn the time and the state in between.
  // `input` is checked, and `state` stands in for its own.
  Clock::Tick BeginStep(const StepInput& input);
  StepResult& FinishStep(const StepInput& input, std::span<const double> state,
                         const Clock::Tick& tick);

  // Of the last step: the returned plan as it acts, and where it begins.
  std::span<const double> plan() const { return memory_.best; }
  const Moment& start() const { return start_; }
  double Command(int control, int step) const;  // The plan as it is sent
  // These add to an empty plan, with their times. `states` are those under plan().
  void AddControls(Plan& plan) const;
  void AddStates(std::span<const double> states, Plan& plan) const;
  // The states on the way there, a row each dt from the measured one on.
  std::span<const double> bridge() const { return bridge_; }
  const Envelope& envelope() const { return envelope_; }
  const CommandHistory& history() const { return history_; }
  StepResult& result() { return result_; }
  const Clock& clock() const { return clock_; }

  void Exchange(Archive& archive);
  int64_t memory_bytes() const;

 private:
  void FollowLimits(bool has_plan);
  void FollowEntropy();
  // Returns by how many steps the plans were moved, unless they are fresh.
  std::optional<double> WarmStart(const StepInput& input, const Clock::Tick& tick);
  void BridgeDelay(std::span<const double> state);
  // Sets the controls of `plan` that have a fallback. Returns whether any has.
  bool ApplyFallback(std::span<double> plan);
  void FallBack();
  void ReportInfeasible(double violation);

  Model& model_;
  const ModelShape& shape_;
  int controls_;
  Settings settings_;
  Options in_force_;
  PlanFinder finder_;

  Clock clock_;
  bool has_commanded_ = false;
  CommandHistory history_;
  PlanMemory memory_;

  Envelope envelope_;
  std::vector<double> state_, acting_, previous_, bridge_;
  std::vector<double> held_;  // The previous plan, in case the new one is vetoed
  Moment start_;
  StepResult result_;
};

}  // namespace trmpc
