#include "core/solver/presets.h"

#include <algorithm>
#include <cmath>

namespace trmpc {

Options PaperPreset(const Options& chosen, const ModelShape& shape) {
  return {.preset = "paper",
          .update = "trust_region",
          .sampler = "lcd",
          .precision = "float64",
          .seed = 0,
          .samples = 100,
          .iterations = 3,
          .buffer = 3,
          .refine = 0,
          .knots = shape.horizon,
          .beta = 1,
          .epsilon = 2,
          .min_entropy = -50,
          .temperature = 1,
          .adapt_temperature = true,
          .elites = std::min<int64_t>(10, chosen.samples.value_or(100)),
          .momentum = 0.1};
}

Options AutoPreset(const Options& chosen, const ModelShape& shape) {
  Options options = PaperPreset(chosen, shape);
  options.preset = "auto";
  options.samples = 93;
  options.refine = 3;
  options.knots = std::min(shape.horizon, 32);
  options.min_entropy.reset();
  const double population =
      chosen.samples.value_or(*options.samples) + chosen.buffer.value_or(*options.buffer);
  options.epsilon = std::max(0.1, 0.45 * std::log(population));
  return options;
}

double DefaultSigma(const ControlLimits& limits, const ModelShape& shape, bool automatic) {
  const double range = limits.upper - limits.lower;
  if (!automatic) return range / 4;
  const double reach = (limits.rate_upper - limits.rate_lower) * shape.horizon * shape.dt;
  return std::min(range * 0.25, reach * 0.125);
}

double AutoEntropyDrop() { return 3; }

}  // namespace trmpc
