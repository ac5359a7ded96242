#pragma once

#include <span>

#include "core/estimation/estimator.h"

namespace trmpc::estimation {

// Values that the params may have, as far as an estimator knows. They are the same few quantiles at
// every step, so that a plan's score changes only as the belief does.
class Draws {
 public:
  Draws(const System& system, int count);

  void Follow(const Estimator& estimator);

  int count() const { return count_; }
  std::span<const double> operator[](int draw) const {
    return {values_[draw], system_.params.size()};
  }

 private:
  const System& system_;
  int count_;
  Matrix normals_, values_, covariance_, root_;
};

}  // namespace trmpc::estimation
