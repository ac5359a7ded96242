#include "trmpc/solver.h"

#include "core/base/limits.h"
#include "core/base/status.h"
#include "core/sampling/lcd_cache.h"
#include "core/solver/planner.h"
#include "trmpc/engine.h"

namespace trmpc {
namespace {

absl::Status CheckModel(const Model& model) {
  const ModelShape& shape = model.shape();
  const int64_t controls = shape.controls.size();
  if (controls < 1 || shape.horizon < 1 || shape.horizon > kMaxHorizon ||
      shape.horizon * controls > kMaxPlanSize) {
    return Invalid(
        "a model needs a control and a horizon of 1 to {}, with horizon x controls at most {}; "
        "this has {} x {}",
        kMaxHorizon, kMaxPlanSize, shape.horizon, controls);
  }
  if (!(shape.dt > 0 && shape.dt <= kMaxMagnitude))
    return Invalid("a model's dt must be above 0 and finite, not {}", shape.dt);
  if (model.limits().size() != controls)
    return Invalid("the model has {} controls, but limits for {}", controls, model.limits().size());
  return CheckLimits(shape, model.limits());
}

class ModelSolver final : public Solver {
 public:
  ModelSolver(Model& model, Settings settings, std::unique_ptr<Search> search)
      : model_(model), planner_(model) {
    planner_.Configure(std::move(settings), std::move(search));
  }

  const Options& options() const override { return planner_.options(); }

  absl::StatusOr<const StepResult*> Step(const StepInput& input) override {
    TRMPC_RETURN_IF_ERROR(CheckModel(model_));
    TRMPC_RETURN_IF_ERROR(planner_.Check(input));
    if (input.want_gains || !input.estimates.empty())
      return Invalid("gains and estimates are for compiled problems; a Model has no derivatives");
    return &planner_.FinishStep(input, input.state, planner_.BeginStep(input));
  }

 private:
  const Model& model_;
  Planner planner_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Solver>> Solver::Create(Model& model, const Options& options) {
  static LcdCache& lcd_cache = *new LcdCache(DefaultCacheDirectory());
  TRMPC_RETURN_IF_ERROR(CheckModel(model));
  TRMPC_ASSIGN_OR_RETURN(Settings settings, ResolveSettings({}, options, options, model.shape()));
  if (settings.options.precision != "float64")
    return Invalid("option precision is for compiled problems; a Model chooses its own");
  TRMPC_ASSIGN_OR_RETURN(std::unique_ptr<Search> search,
                         Search::Create(settings, model.shape(), lcd_cache));
  return std::make_unique<ModelSolver>(model, std::move(settings), std::move(search));
}

}  // namespace trmpc
