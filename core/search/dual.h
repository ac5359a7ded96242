#pragma once

#include <span>

#include "core/base/aligned.h"

namespace trmpc {

struct TrustRegion {
  double epsilon;      // The most KL divergence from equal weights, in nats. Positive.
  double min_entropy;  // -infinity turns the bound off.
};

struct DualSolution {
  // The multipliers of the two bounds, in units of cost. With the entropy out of reach the dual has
  // no maximum: alpha is then +infinity, and so is eta if the KL bound holds the weights back.
  double eta;
  double alpha;
  double kl;       // sum w log(M w), for M samples of finite cost.
  double entropy;  // -kl - sum w log_density.
  bool entropy_out_of_reach;
};

// Finds the weights, w ~ exp(-(cost + alpha log_density) / (eta + alpha)), that minimise the
// expected cost inside a trust region. If none meet the entropy bound, it gives those of greatest
// entropy inside the KL bound. Holds scratch memory only, so it is not thread-safe.
class DualSolver {
 public:
  explicit DualSolver(int max_samples);

  // The spans have one size, at most `max_samples`. At least one cost is finite, and so is the log
  // density of each finite cost; other samples get weight 0. The weights sum to 1, do not depend on
  // the costs' offset or scale, and are 0 rather than tiny (about 1e-130). Allocates nothing.
  DualSolution Solve(std::span<const double> costs, std::span<const double> log_densities,
                     const TrustRegion& region, std::span<double> weights);

 private:
  AlignedVector<double> costs_, densities_, weights_;
};

// weights[i] = exp(-(costs[i] - least finite cost) / temperature), or 0 if the cost is not finite
// or the weight below 1e-130. `temperature` is positive. Returns their sum, and allocates nothing.
double BoltzmannWeights(std::span<const double> costs, double temperature,
                        std::span<double> weights);

}  // namespace trmpc
