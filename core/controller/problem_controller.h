#pragma once

#include <memory>

#include "core/controller/compiled_model.h"
#include "core/controller/learner.h"
#include "core/controller/model_watch.h"
#include "core/controller/plan_feedback.h"
#include "core/sampling/lcd_cache.h"
#include "core/solver/planner.h"
#include "trmpc/engine.h"

namespace trmpc {

// What an engine shares with the controllers that it has opened.
struct EngineResources {
  explicit EngineResources(const EngineOptions& options)
      : options(options), lcd_cache(options.cache_directory) {}

  const EngineOptions options;
  LcdCache lcd_cache;
};

// The Controller for a problem given as text. Each call first checks all of its input, and only
// then changes anything.
class ProblemController final : public Controller {
 public:
  // Call Configure before anything else.
  ProblemController(std::shared_ptr<const CompiledProblem> compiled,
                    std::shared_ptr<EngineResources> resources);

  absl::Status Restore(std::span<const uint64_t> memory);

  const ProblemInfo& problem() const override { return checked_.info; }
  const Options& options() const override { return planner_.options(); }
  absl::StatusOr<const StepResult*> Step(const StepInput& input, Values values) override;
  absl::Status Check(const StepInput& input, const Values& values) const override;
  absl::Status Update(Values values) override;
  absl::Status Configure(const Options& changes, Values values) override;
  absl::Status PrepareGains() override;
  Snapshot Save() const override;
  int64_t memory_bytes() const override { return fixed_memory_ + model_.data().memory_bytes(); }
  int64_t work_per_step() const override { return work_per_step_; }

 private:
  friend class Inspector;

  struct Demand {
    int64_t work;    // In a step, at most
    int64_t memory;  // All but the live data
  };

  absl::StatusOr<CompiledProblem::Kernels> KernelsThatFit(const Options& options,
                                                          const Demand& sampling,
                                                          const Values& values) const;
  Demand WithKernels(Demand demand, const CompiledProblem::Kernels& kernels,
                     const Options& options) const;
  // What comes with the kernels, beside the planner's.
  int64_t MemoryBeside(const CompiledProblem::Kernels& kernels, const Options& options) const;
  absl::Status CheckRoom(const Demand& demand, const Values& values) const;
  absl::Status CheckWork(int64_t work) const;
  absl::Status CheckMemory(const Values& values, int64_t fixed_memory) const;
  // The limits that these values would give, if the values are good.
  absl::StatusOr<std::vector<ControlLimits>> CheckValues(const Values& values,
                                                         int64_t fixed_memory) const;
  void Apply(Values values, std::vector<ControlLimits> limits);
  // Takes in the state, and returns the time since the last.
  Clock::Tick Observe(const StepInput& input);
  void AddInsight(const StepInput& input, StepResult& result);
  void Exchange(Archive& archive);

  std::shared_ptr<const CompiledProblem> compiled_;
  std::shared_ptr<EngineResources> resources_;
  const CheckedProblem& checked_;
  CompiledModel model_;
  Planner planner_;
  ModelWatch watch_;
  std::unique_ptr<Learner> learner_;        // With `estimate` or `noise`
  std::unique_ptr<PlanFeedback> feedback_;  // Once gains have been asked for
  Options given_;
  std::string unrefined_;     // The warning, if refinement is wanted but off
  int64_t fixed_memory_ = 0;  // All but the live data
  int64_t work_per_step_ = 0;
};

}  // namespace trmpc
