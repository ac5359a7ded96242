#include <algorithm>
#include <cmath>
#include <tuple>

#include "core/search/update_rule.h"

namespace trmpc {
namespace {

// Equal weights on the best few plans.
class EliteRule final : public UpdateRule {
 public:
  EliteRule(int elites, int most_plans) : elites_(elites) { order_.reserve(most_plans); }

  void Weigh(const Weighing& input, std::span<double> weights, IterationDiagnostics&) override {
    order_.clear();
    for (int i = 0; i < input.costs.size(); ++i) {
      if (std::isfinite(input.costs[i])) order_.push_back(i);
    }
    const int count = std::min<int>(elites_, order_.size());
    std::ranges::nth_element(order_, order_.begin() + count - 1, {},
                             [&](int i) { return std::pair(input.costs[i], i); });
    std::ranges::fill(weights, 0);
    for (const int i : std::span(order_).first(count)) weights[i] = 1.0 / count;
  }

 private:
  int elites_;
  std::vector<int> order_;
};

constexpr std::string_view kCemOptions[] = {"elites", "momentum"};

}  // namespace

const UpdateRuleKind kCemRule = {
    "cem", kCemOptions, [](const Options& options, int most_plans) -> std::unique_ptr<UpdateRule> {
      return std::make_unique<EliteRule>(*options.elites, most_plans);
    }};

// Predictive sampling: the mean jumps to the best plan, and the deviations stay.
const UpdateRuleKind kBestRule = {
    "best",
    {},
    [](const Options&, int most_plans) -> std::unique_ptr<UpdateRule> {
      return std::make_unique<EliteRule>(1, most_plans);
    },
    true};

}  // namespace trmpc
