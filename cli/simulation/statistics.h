#pragma once

#include <span>
#include <vector>

namespace trmpc::cli {

// Quantiles interpolate between neighbours. Values may be infinite, but not NaN.
struct Distribution {
  // Every member is NaN without values.
  static Distribution Of(std::vector<double> values);

  double mean, q1, median, q3, p99;
};

// The mean of values[i] - baseline[i], with Student's 95 % confidence interval. The interval is
// NaN with fewer than two pairs, and all is NaN when a value is not finite.
struct Difference {
  static Difference Of(std::span<const double> values, std::span<const double> baseline);

  double mean, low, high;
};

}  // namespace trmpc::cli
