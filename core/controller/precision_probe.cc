#include "core/controller/precision_probe.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/controller/compiled_model.h"
#include "core/controller/plant.h"
#include "core/sampling/random_key.h"
#include "core/solver/presets.h"

namespace trmpc {
namespace {

constexpr int kPlans = 32, kKnots = 5;
constexpr double kMostWork = 2e9;

// Straight lines between knots, about as wide as a search's first samples.
std::vector<double> RandomPlan(const CompiledModel& model, int index) {
  const int horizon = model.shape().horizon;
  std::vector<double> plan;
  for (const ControlLimits& limits : model.limits()) {
    const uint64_t key = MixKey(index, plan.size());
    const double middle = std::clamp(0.0, limits.lower, limits.upper);
    const double width = 3 * DefaultSigma(limits, model.shape(), /*automatic=*/true, {});
    for (int step = 0; step < horizon; ++step) {
      const int knot = step * kKnots / horizon;
      const double share =
          std::lerp(UniformFromKey(MixKey(key, knot)), UniformFromKey(MixKey(key, knot + 1)),
                    static_cast<double>(step) * kKnots / horizon - knot);
      plan.push_back(std::clamp(middle + width * (share - 0.5), limits.lower, limits.upper));
    }
  }
  return plan;
}

// Spearman's, which ties would make meaningless.
std::optional<double> RankCorrelation(std::span<const double> a, std::span<const double> b) {
  double squares = 0;
  for (int i = 0; i < kPlans; ++i) {
    if (!std::isfinite(a[i]) || std::ranges::count(a, a[i]) > 1) return std::nullopt;
    if (!std::isfinite(b[i])) return 0;
    const auto rank = [&](std::span<const double> all) {
      return std::ranges::count_if(all, [&](double other) { return other < all[i]; });
    };
    squares += std::pow(rank(a) - rank(b), 2);
  }
  return std::max(1 - 6 * squares / (kPlans * (kPlans * kPlans - 1)), -1.0);
}

}  // namespace

std::optional<double> Float32Agreement(const CompiledProblem& compiled) {
  const std::shared_ptr<const CheckedProblem>& problem = compiled.shared_checked();
  const double work = 1.0 * kPlans * problem->shape.horizon * problem->info.operations;
  if (!problem->problem.has_mechanism() || work > kMostWork) return std::nullopt;
  const absl::StatusOr<std::unique_ptr<Plant>> plant = Plant::Create(problem, 0, 0);
  if (!plant.ok()) return std::nullopt;
  const auto kernels = compiled.GetKernels(/*single_precision=*/true, /*with_derivatives=*/false);
  CompiledModel model(*problem);
  Values scene = (*plant)->TakeValues();
  if (!kernels.ok() || !model.data().CheckComplete(scene, problem->needed_paths).ok())
    return std::nullopt;
  model.UseKernels(*kernels);
  model.Apply(std::move(scene), {(*plant)->limits().begin(), (*plant)->limits().end()});
  const std::vector<double> previous(model.limits().size());
  model.Observe((*plant)->state(), 0, 0, /*restarted=*/true);
  model.Begin({(*plant)->state(), previous});

  std::vector<double> exact;
  AlignedVector<double> rows(previous.size() * problem->shape.horizon * kPlans), rough(kPlans),
      violations(kPlans);
  for (int i = 0; i < kPlans; ++i) {
    const std::vector<double> plan = RandomPlan(model, i);
    for (size_t row = 0; row < plan.size(); ++row) rows[row * kPlans + i] = plan[row];
    const std::span<const double> terms = model.Explain(plan).terms();
    exact.push_back(std::accumulate(terms.begin(), terms.end(), 0.0));
  }
  model.Evaluate({rows.data(), kPlans, kPlans}, rough.data(), violations.data());
  return RankCorrelation(exact, rough);
}

}  // namespace trmpc
