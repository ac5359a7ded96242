#include <algorithm>

#include "core/search/dual.h"
#include "core/search/update_rule.h"

namespace trmpc {
namespace {

// Boltzmann weights. The temperature may adapt, to keep the raw weights' sum between 5 and 10.
class MppiRule final : public UpdateRule {
 public:
  explicit MppiRule(const Options& options)
      : first_temperature_(*options.temperature), adapts_(*options.adapt_temperature) {}

  void Weigh(const Weighing& input, std::span<double> weights,
             IterationDiagnostics& diagnostics) override {
    // Tied costs, or fewer than five plans, would drive it off for ever.
    constexpr double kColdest = 1e-30, kHottest = 1e30;
    const double temperature = adapts_ && input.memory > 0 ? input.memory : first_temperature_;
    const double sum = BoltzmannWeights(input.costs, temperature, weights);
    for (double& weight : weights) weight /= sum;
    input.memory = std::clamp(temperature * (sum > 10  ? 0.9
                                             : sum < 5 ? 1.2
                                                       : 1),
                              kColdest, kHottest);
    diagnostics.eta = temperature;
  }

 private:
  double first_temperature_;
  bool adapts_;
};

constexpr std::string_view kMppiOptions[] = {"temperature", "adapt_temperature", "momentum"};

}  // namespace

const UpdateRuleKind kMppiRule = {"mppi", kMppiOptions,
                                  [](const Options& options, int) -> std::unique_ptr<UpdateRule> {
                                    return std::make_unique<MppiRule>(options);
                                  }};

}  // namespace trmpc
