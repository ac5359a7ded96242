#include "core/solver/presets.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/limits.h"
#include "core/plans/envelope.h"
#include "core/refinement/refiner.h"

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
          .smoothing = 0,
          .beta = 1,
          .epsilon = 2,
          .min_entropy = -50,
          .temperature = 1,
          .adapt_temperature = true,
          .elites = std::min<int64_t>(10, chosen.samples.value_or(100)),
          .momentum = 0.1};
}

Options AutoPreset(const Options& chosen, const ModelShape& shape, const Traits& traits) {
  Options options = PaperPreset(chosen, shape);
  options.preset = "auto";
  // Where passes can only smooth, their time goes to more samples, over fewer knots.
  const bool jumps = shape.cost_only_jumps;
  const int64_t plans = jumps ? 192 : 96;  // Whole SIMD blocks, with the buffer
  const int64_t buffer = chosen.buffer.value_or(*options.buffer);
  options.samples = plans - buffer;
  options.refine = jumps ? 1 : 50;
  // Past this, compiling the derivatives of contacts alone takes seconds.
  constexpr int64_t kLargestRefined = 40'000;
  if (traits.has_contacts) {
    options.refine =
        traits.refinable && traits.written_operations <= kLargestRefined ? kMendingPasses : 0;
  }
  options.smoothing = 1;
  options.knots = std::min(shape.horizon, std::clamp(shape.horizon / 4, jumps ? 8 : 16, 32));
  options.min_entropy.reset();
  // The KL divergence cannot pass log(plans). The paper's 2 is about this share of it.
  options.epsilon =
      std::max(0.1, 0.45 * std::log(chosen.samples.value_or(*options.samples) + buffer));
  return options;
}

double RefinementPrice(const Options& options, const ModelShape& shape, const Traits& traits) {
  // A pass nudges each variable in a rollout of its own, and tries some lengths of its step.
  const int64_t rollouts = shape.states.size() + shape.controls.size() + kMaxLanes;
  const int64_t refining = Refiner::WorkBound(shape, kTrialPasses, rollouts * traits.operations);
  const int64_t sampling = *options.iterations * (*options.samples + *options.buffer) *
                           options.draws.value_or(1) * shape.horizon * (traits.operations + 1);
  // Refinement runs in float64, where a register holds half as many.
  return (options.precision == "float32" ? 2.0 : 1.0) * refining / sampling;
}

double DefaultSigma(const ControlLimits& limits, const ModelShape& shape, bool automatic,
                    std::span<const double> planned) {
  const double range = limits.upper - limits.lower;
  // Noise far beyond what a rate limit lets a plan reach is clipped to the same two ramps.
  const double reach = (limits.rate_upper - limits.rate_lower) * shape.horizon * shape.dt / 2;
  const double span = automatic ? std::min(range, reach) : range;
  const auto boundless = [&](double size) {
    return automatic ? StandsInForNoBound(span, size) : span > 2 * kMaxMagnitude;
  };
  if (!boundless(0)) return span / 4;
  const double squares = std::inner_product(planned.begin(), planned.end(), planned.begin(), 0.0);
  const double size = std::sqrt(squares / shape.horizon);
  return boundless(size) ? std::max(size / 2, 1.0) : span / 4;
}

}  // namespace trmpc
