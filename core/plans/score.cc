#include "core/plans/score.h"

#include <algorithm>

namespace trmpc {
namespace {

struct Range {
  double least = INFINITY;
  double most = -INFINITY;

  void Add(double value) {
    least = std::min(least, value);
    most = std::max(most, value);
  }
  double width() const { return most - least; }
};

}  // namespace

bool ComputeMerits(std::span<const double> costs, std::span<const double> violations,
                   std::span<double> merits) {
  bool any_usable = false, any_violation = false;
  for (size_t i = 0; i < costs.size(); ++i) {
    const bool usable = Score{violations[i], costs[i]}.usable();
    merits[i] = usable ? costs[i] : NAN;
    any_usable |= usable;
    any_violation |= violations[i] != 0;
  }
  if (!any_usable || !any_violation) return any_usable;

  Range violation, all_costs, leading_costs;
  for (size_t i = 0; i < costs.size(); ++i) {
    if (std::isnan(merits[i])) continue;
    violation.Add(violations[i]);
    all_costs.Add(costs[i]);
  }
  for (size_t i = 0; i < costs.size(); ++i) {
    if (!std::isnan(merits[i]) && violations[i] == violation.least) leading_costs.Add(costs[i]);
  }
  const double unit = leading_costs.width() > 0 ? leading_costs.width()
                      : all_costs.width() > 0   ? all_costs.width()
                                                : std::max(1.0, std::abs(all_costs.most));
  constexpr double kGap = 1e-3;  // Keeps the two groups apart however small a violation is.
  for (size_t i = 0; i < costs.size(); ++i) {
    if (std::isnan(merits[i]) || violations[i] == violation.least) continue;
    merits[i] =
        leading_costs.most + unit * (kGap + (violations[i] - violation.least) / violation.width());
  }
  return true;
}

}  // namespace trmpc
