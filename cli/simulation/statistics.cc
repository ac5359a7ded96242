#include "cli/simulation/statistics.h"

#include <algorithm>
#include <boost/math/distributions/students_t.hpp>
#include <cmath>
#include <numeric>

namespace trmpc::cli {

Distribution Distribution::Of(std::vector<double> values) {
  if (values.empty()) return {NAN, NAN, NAN, NAN, NAN};
  std::sort(values.begin(), values.end());
  const auto quantile = [&](double share) {
    const double place = share * (values.size() - 1);
    const double below = values[std::floor(place)], above = values[std::ceil(place)];
    return below == above ? below : below + (above - below) * (place - std::floor(place));
  };
  return {std::accumulate(values.begin(), values.end(), 0.0) / values.size(), quantile(0.25),
          quantile(0.5), quantile(0.75), quantile(0.99)};
}

Difference Difference::Of(std::span<const double> values, std::span<const double> baseline) {
  const double count = values.size();
  double mean = 0, squares = 0;
  for (size_t i = 0; i < values.size(); ++i) mean += (values[i] - baseline[i]) / count;
  if (!std::isfinite(mean)) return {NAN, NAN, NAN};
  if (count < 2) return {mean, NAN, NAN};
  for (size_t i = 0; i < values.size(); ++i) squares += std::pow(values[i] - baseline[i] - mean, 2);
  const double margin = boost::math::quantile(boost::math::students_t(count - 1), 0.975) *
                        std::sqrt(squares / (count - 1) / count);
  return {mean, mean - margin, mean + margin};
}

}  // namespace trmpc::cli
