#pragma once

#include <cmath>
#include <limits>
#include <span>

namespace trmpc {

// How good a plan is. Less violation beats more whatever the cost, so no penalty weight is needed.
struct Score {
  double violation = std::numeric_limits<double>::infinity();
  double cost = std::numeric_limits<double>::infinity();

  bool usable() const { return std::isfinite(violation) && std::isfinite(cost); }
  bool operator<(const Score& other) const {
    return violation < other.violation || (violation == other.violation && cost < other.cost);
  }
};

// One number a plan, in Score's order and in units of cost, for an update rule to weigh. It is the
// cost for the least violating plans, and above all of those for the rest. NaN for an unusable one.
// Returns whether any plan is usable.
bool ComputeMerits(std::span<const double> costs, std::span<const double> violations,
                   std::span<double> merits);

}  // namespace trmpc
