#include "tests/core/fuzz/problem_target.h"

#include <fmt/core.h>

#include <algorithm>

#include "core/base/spelling.h"
#include "core/base/status.h"
#include "core/controller/plant.h"
#include "core/controller/problem_controller.h"

namespace trmpc::testing {
namespace {

absl::Status JudgeRefusal(const absl::Status& refusal) {
  std::string message(refusal.message());
  std::erase(message, '\n');
  if (absl::IsInternal(refusal)) return refusal;
  return Printable(message) == message
             ? absl::OkStatus()
             : absl::InternalError("an unsafe message: " + Printable(message));
}

// Large jobs are legal, but would use up the fuzzer's time.
bool IsSmall(const Problem& problem) {
  return problem.graph.size() < 12'000 && problem.horizon <= 64 &&
         std::ranges::all_of(
             problem.scenario.scene,
             [](const SceneItem& item) { return item.columns * item.rows < 50'000; });
}

absl::Status Drive(const std::shared_ptr<const CheckedProblem>& checked, size_t variant) {
  static const auto resources = std::make_shared<EngineResources>(
      EngineOptions{.cache_directory = "", .max_work_per_step = 30'000'000});
  const absl::StatusOr<Target> target =
      FindTarget(std::array{"native", "avx2", "sse2"}[variant % 3]);
  ProblemController controller(
      std::make_shared<CompiledProblem>(checked, target.value_or(*FindTarget("native"))),
      resources);
  TRMPC_RETURN_IF_ERROR(controller.Configure(
      {.sampler = "random", .precision = variant % 2 ? "float32" : "float64", .samples = 40}, {}));
  TRMPC_ASSIGN_OR_RETURN(const std::unique_ptr<Plant> plant,
                         Plant::Create(checked, 0, 0, {.jitter = 0.2}));
  for (int step = 0; step < 2; ++step) {
    Values values = plant->TakeValues();
    const bool declared_limits = values.params.empty() && step == 0;
    TRMPC_ASSIGN_OR_RETURN(
        const StepResult* result,
        controller.Step({.state = plant->state(), .time = plant->time(), .want_plan = true},
                        std::move(values)));
    for (size_t c = 0; c < result->control.size(); ++c) {
      const ControlInfo& info = checked->info.controls[c];
      const double value = result->control[c];
      if (std::isfinite(value) &&
          (!declared_limits || (value >= info.lower && value <= info.upper)))
        continue;
      return absl::InternalError(fmt::format("control {} is {}", info.name, value));
    }
    TRMPC_RETURN_IF_ERROR(plant->Apply(result->control));
  }
  plant->Succeeded();
  return absl::OkStatus();
}

}  // namespace

absl::Status TryProblemText(std::string_view bytes) {
  const auto checked = CheckedProblem::Create({"fuzz.mpc", std::string(bytes)});
  if (!checked.ok()) return JudgeRefusal(checked.status());
  return IsSmall((*checked)->problem) ? JudgeRefusal(Drive(*checked, bytes.size()))
                                      : absl::OkStatus();
}

}  // namespace trmpc::testing
