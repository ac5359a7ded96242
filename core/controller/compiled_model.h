#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "core/base/shared_scratch.h"
#include "core/controller/compiled_problem.h"
#include "core/controller/divergence.h"
#include "core/controller/hedge.h"
#include "core/controller/past_step.h"
#include "core/controller/sample_tap.h"

namespace trmpc {

// A compiled problem with one robot's live data, as the solver sees it.
class CompiledModel final : public Model, private Derivatives {
 public:
  explicit CompiledModel(const CheckedProblem& problem);

  void UseKernels(const CompiledProblem::Kernels& kernels);
  static int64_t KernelMemory(const CompiledProblem::Kernels& kernels);

  const CompiledProblem::Kernels& kernels() const { return kernels_; }
  // Scores plans in so many draws of the params. Call it after UseKernels.
  void UseDraws(int draws, double worst_share);

  // `values` are checked, and `limits` are those that follow from them.
  void Apply(Values values, std::vector<ControlLimits> limits);
  const LiveData& data() const { return data_; }
  // One for each of Problem::estimates. Limits follow, unless they would make no sense.
  void SetEstimates(std::span<const double> values, const estimation::Estimator& estimator);

  // Where the last observed state, `state`, should have gone since.
  void Predict(const PastStep& step, std::span<double> state);
  std::span<const double> observed_trackers() { return observer_.trackers(); }

  // Takes in the measured state, before the solver's step.
  void Observe(std::span<const double> state, double time, double elapsed, bool restarted);
  // Rolls a plan out from where this step's plans begin.
  const Replay& Explain(std::span<const double> plan);
  std::span<const double> trackers() { return planner_.trackers(); }  // Where plans begin
  void SetTap(SampleTap* tap) { tap_ = tap; }

  // The `require` that the plan just explained breaks most, in its worst draw. That ends the
  // explanation.
  const std::string& MostViolated(std::span<const double> plan);

  void Exchange(Archive& archive);

  const ModelShape& shape() const override { return problem_.shape; }
  std::span<const ControlLimits> limits() const override { return limits_; }
  void Begin(const Moment& start) override;
  void Evaluate(const Batch& batch, double* costs, double* violations) const override;
  void Advance(const Moment& from, std::span<const double> control, double seconds,
               std::span<double> next) override;
  std::string Veto(std::span<const double> plan, double cost) override;
  void Fallback(std::span<double> control) override;
  std::span<const double> levels(int control) const override { return levels_[control]; }
  Derivatives* derivatives() override { return kernels_.derivatives != nullptr ? this : nullptr; }

 private:
  // A UniformLayout's table, and what it was filled for.
  struct Uniforms {
    std::vector<double> table;
    uint64_t version = 0;
    double ahead = 0;
  };

  struct Workspace : Scratch {
    std::vector<double> values;  // Of the plain evaluator
    std::vector<double> differences, shifted_plan, acting, previous, limit_fields;
    std::vector<ControlLimits> limits;
  };

  const Sparsity& sparsity() const override { return kernels_.derivatives->sparsity(); }
  std::span<const double> Start() override;
  void Advance(int step, int lanes, const double* inputs, double* results) override;
  void Linearize(const double* inputs, int stride, double* results) override;
  void Steer(const Steering* steering) override { steering_ = steering; }
  void Anchor(const Policy* policy) override { anchor_ = policy; }

  // The evaluators may run for as long as this loan lasts.
  [[nodiscard]] SharedScratch<Workspace>::Loan Borrow();
  // Calls `visit` with the live data as they are in each draw.
  void ForEachDraw(absl::FunctionRef<void(int draw)> visit);
  void Refresh(const UniformLayout& layout, Uniforms& uniforms);

  const CheckedProblem& problem_;
  LiveData data_;
  std::vector<ControlLimits> limits_;
  Evaluator observer_;  // Its trackers follow the measured state,
  Evaluator planner_;   // and these the predicted one.
  Replay replay_;
  DivergenceTest divergence_;

  CompiledProblem::Kernels kernels_;
  std::optional<SharedScratch<Workspace>> scratch_;  // Set with the kernels
  Uniforms rollout_uniforms_, derivative_uniforms_;
  std::unique_ptr<Hedge> hedge_;  // Null for a single draw
  std::vector<double> estimates_;
  Moment start_;
  const Steering* steering_ = nullptr;
  const Policy* anchor_ = nullptr;
  SampleTap* tap_ = nullptr;
  std::vector<std::vector<double>> levels_;
  std::vector<double> start_rows_, no_control_;
  double trusted_cost_ = -1;  // Up to this size, a cost raises no suspicion of divergence.
};

}  // namespace trmpc
