#pragma once

#include <memory>
#include <span>
#include <vector>

#include "core/plans/envelope.h"
#include "core/sampling/time_correlation.h"

namespace trmpc {

// The normal distribution that plans are drawn from: a mean, a deviation for each element, and a
// fixed correlation in time. Noise is drawn at the correlation's knots, which may be fewer than the
// steps. Frozen controls count in neither density nor entropy.
class Proposal {
 public:
  Proposal(int controls, int horizon, std::shared_ptr<const TimeCorrelation> correlation);

  // Starts a step around `mean`, with `sigma` for each control. Keeps `envelope` for the step.
  void Reset(std::span<const double> mean, std::span<const double> sigma, const Envelope& envelope);

  // Moves to the weighted mean and variance, given the weighted sums of (plan - mean) and of its
  // square. `momentum` is the share of the old values that stays.
  void Refit(std::span<const double> first_moments, std::span<const double> second_moments,
             double momentum, bool keep_deviations);

  // Widens every deviation by one factor, if that is needed to reach this entropy.
  void WidenTo(double entropy);

  double entropy() const;
  int free_dimensions() const { return free_dimensions_; }

  // The log density of a draw whose uncorrelated noise has this squared norm.
  double LogDensity(double squared_norm) const { return log_normaliser_ - 0.5 * squared_norm; }
  double LogDensity(std::span<const double> plan);

  std::span<const double> mean() const { return mean_; }
  std::span<const double> sigma() const { return sigma_; }
  const TimeCorrelation& correlation() const { return *correlation_; }
  int knots() const { return correlation_->horizon(); }

 private:
  void UpdateNormaliser();
  int StepOfKnot(int knot) const;

  int horizon_;
  std::shared_ptr<const TimeCorrelation> correlation_;
  const Envelope* envelope_ = nullptr;
  std::vector<double> mean_, sigma_, first_sigma_, scratch_;
  int free_dimensions_ = 0;
  double log_normaliser_ = 0;
};

}  // namespace trmpc
