#include "core/estimation/draws.h"

#include <algorithm>

#include "core/base/aligned.h"
#include "core/sampling/normals.h"
#include "core/sampling/random_key.h"

namespace trmpc::estimation {

// A Latin hypercube whose second half mirrors the first.
Draws::Draws(const System& system, int count)
    : system_(system),
      count_(count),
      normals_(count, static_cast<int>(system.params.size())),
      values_(normals_),
      covariance_(static_cast<int>(system.params.size()), static_cast<int>(system.params.size())),
      root_(covariance_) {
  const int half = count / 2;
  AlignedVector<double> quantiles(RoundUp(half, kMaxLanes), 0.5);
  double squares = 0;
  for (int i = 0; i < half; ++i) quantiles[i] = (i + 0.5) / count;
  InverseNormalCdf(quantiles.data(), half);
  for (int i = 0; i < half; ++i) squares += 2 * Square(quantiles[i]);
  const double to_unit_variance = std::sqrt(count / squares);
  for (int param = 0; param < std::ssize(system.params); ++param) {
    for (int i = 0; i < half; ++i) {
      const uint64_t key = MixKey(param, i);
      std::swap(quantiles[i], quantiles[i + (key >> 1) % (half - i)]);
      normals_[i][param] = (key & 1 ? 1 : -1) * to_unit_variance * quantiles[i];
      normals_[count - 1 - i][param] = -normals_[i][param];
    }
  }
}

void Draws::Follow(const Estimator& estimator) {
  const Belief& belief = estimator.leader();
  const int first = system_.states(), params = static_cast<int>(system_.params.size());
  for (int i = 0; i < params; ++i) {
    std::copy_n(belief.covariance[first + i] + first, i, covariance_[i]);
    covariance_[i][i] =
        std::max(belief.covariance[first + i][first + i], Square(estimator.Deviation(first + i)));
  }
  const int rank = Factor(covariance_, params, root_);
  for (int draw = 0; draw < count_; ++draw) {
    for (int i = 0; i < params; ++i) {
      values_[draw][i] = std::clamp(belief.mean[first + i] + Dot(root_[i], normals_[draw], rank),
                                    system_.params[i].lower, system_.params[i].upper);
    }
  }
}

}  // namespace trmpc::estimation
