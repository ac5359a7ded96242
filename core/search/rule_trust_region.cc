#include "core/search/dual.h"
#include "core/search/update_rule.h"

namespace trmpc {
namespace {

// The weights of least expected cost within the KL and entropy bounds.
class TrustRegionRule final : public UpdateRule {
 public:
  TrustRegionRule(double epsilon, int most_plans) : epsilon_(epsilon), dual_(most_plans) {}

  void Weigh(const Weighing& input, std::span<double> weights,
             IterationDiagnostics& diagnostics) override {
    const DualSolution solution =
        dual_.Solve(input.costs, input.log_densities, {epsilon_, input.min_entropy}, weights);
    diagnostics.eta = solution.eta;
    diagnostics.alpha = solution.alpha;
    diagnostics.entropy_out_of_reach = solution.entropy_out_of_reach;
  }

 private:
  double epsilon_;
  DualSolver dual_;
};

constexpr std::string_view kTrustRegionOptions[] = {"epsilon", "min_entropy"};

}  // namespace

const UpdateRuleKind kTrustRegionRule = {
    "trust_region", kTrustRegionOptions,
    [](const Options& options, int most_plans) -> std::unique_ptr<UpdateRule> {
      return std::make_unique<TrustRegionRule>(*options.epsilon, most_plans);
    }};

}  // namespace trmpc
