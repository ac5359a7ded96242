#include "core/search/proposal.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "core/base/limits.h"

namespace trmpc {
namespace {

// A deviation stays within these multiples of its first value, so that densities stay finite.
constexpr double kNarrowest = 1e-6;
constexpr double kWidest = 1e3;

}  // namespace

Proposal::Proposal(int controls, int horizon, std::shared_ptr<const TimeCorrelation> correlation)
    : horizon_(horizon),
      correlation_(std::move(correlation)),
      mean_(static_cast<size_t>(controls) * horizon),
      sigma_(mean_.size()),
      first_sigma_(controls),
      scratch_(knots()) {}

void Proposal::Reset(std::span<const double> mean, std::span<const double> sigma,
                     const Envelope& envelope) {
  envelope_ = &envelope;
  std::ranges::copy(mean, mean_.begin());
  free_dimensions_ = 0;
  for (int c = 0; c < first_sigma_.size(); ++c) {
    const bool frozen = envelope.controls()[c].frozen;
    first_sigma_[c] = frozen ? 0 : std::max(sigma[c], 1 / kMaxMagnitude);
    std::fill_n(sigma_.begin() + int64_t{c} * horizon_, horizon_, first_sigma_[c]);
    if (!frozen) free_dimensions_ += knots();
  }
  UpdateNormaliser();
}

void Proposal::Refit(std::span<const double> first_moments, std::span<const double> second_moments,
                     double momentum, bool keep_deviations) {
  for (int c = 0; c < first_sigma_.size(); ++c) {
    if (first_sigma_[c] == 0) continue;
    for (int i = c * horizon_ + envelope_->controls()[c].first_free; i < (c + 1) * horizon_; ++i) {
      const double shift = first_moments[i],
                   variance = std::max(second_moments[i] - shift * shift, 0.0);
      mean_[i] += (1 - momentum) * shift;
      if (keep_deviations) continue;
      sigma_[i] = std::max(std::sqrt(momentum * sigma_[i] * sigma_[i] + (1 - momentum) * variance),
                           kNarrowest * first_sigma_[c]);
    }
  }
  UpdateNormaliser();
}

void Proposal::WidenTo(double entropy) {
  if (free_dimensions_ == 0 || this->entropy() >= entropy) return;
  const double factor =
      std::min(std::exp((entropy - this->entropy()) / free_dimensions_), kWidest / kNarrowest);
  for (size_t i = 0; i < sigma_.size(); ++i) {
    sigma_[i] = std::min(sigma_[i] * factor, kWidest * first_sigma_[i / horizon_]);
  }
  UpdateNormaliser();
}

double Proposal::entropy() const { return 0.5 * free_dimensions_ - log_normaliser_; }

double Proposal::LogDensity(std::span<const double> plan) {
  double squared_norm = 0;
  for (int c = 0; c < first_sigma_.size(); ++c) {
    if (first_sigma_[c] == 0) continue;
    for (int knot = 0; knot < knots(); ++knot) {
      const int i = c * horizon_ + StepOfKnot(knot);
      scratch_[knot] = (plan[i] - mean_[i]) / sigma_[i];
    }
    squared_norm += correlation_->SquaredNorm(scratch_.data(), 1);
  }
  return LogDensity(squared_norm);
}

int Proposal::StepOfKnot(int knot) const {
  return knots() == horizon_ || knot == 0
             ? knot
             : (knot * (horizon_ - 1) + (knots() - 1) / 2) / (knots() - 1);
}

void Proposal::UpdateNormaliser() {
  // One logarithm for a run of deviations; as multiples of the first they cannot overflow in it.
  constexpr int kRun = 8;
  log_normaliser_ = -0.5 * free_dimensions_ * std::log(2 * std::numbers::pi);
  for (int c = 0; c < first_sigma_.size(); ++c) {
    if (first_sigma_[c] == 0) continue;
    log_normaliser_ -= 0.5 * correlation_->log_determinant() + knots() * std::log(first_sigma_[c]);
    const double unit = 1 / first_sigma_[c];
    for (int first = 0; first < knots(); first += kRun) {
      double product = 1;
      for (int knot = first; knot < std::min(first + kRun, knots()); ++knot) {
        product *= sigma_[c * horizon_ + StepOfKnot(knot)] * unit;
      }
      log_normaliser_ -= std::log(std::min(product, 1e300));
    }
  }
}

}  // namespace trmpc
