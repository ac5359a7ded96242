#include "core/refinement/smoothing.h"

#include <cmath>

#include "core/base/limits.h"

namespace trmpc {

double SmoothingBudget::Weight(double smoothing, double dt, double variation, int horizon) const {
  // Latency is a matter of seconds and not of steps, so a ramp of a given length must cost the same
  // at any dt. The least weight only ends chatter; the most keeps the passes well conditioned.
  constexpr double kRampSeconds = 0.125, kLeast = 0.3, kMost = 50;
  const double weight = std::min(kLeast + (kRampSeconds / dt) * (kRampSeconds / dt), kMost);
  // The worse the model predicts, the more slack is worth.
  constexpr double kMostCaution = 6, kClearSurprise = 0.002;  // As a share of the variation
  const double caution =
      std::min(variation + kMostCaution / kClearSurprise * surprise_, kMostCaution * variation);
  return share_ * smoothing * weight * caution / horizon;
}

void SmoothingBudget::NoteSurprise(double cost) {
  constexpr double kFading = 0.9;
  surprise_ = std::max(kFading * surprise_, std::abs(cost) < kMaxMagnitude ? std::abs(cost) : 0);
}

double SmoothingBudget::Allowance(const Totals& plan) const {
  constexpr double kShareOfCost = 0.015, kSurprises = 3;
  // The variation keeps an offset of the cost from counting.
  const double cost = std::clamp(std::abs(plan.score.cost), plan.variation, 3 * plan.variation);
  return kShareOfCost * cost + kSurprises * surprise_;
}

double SmoothingBudget::Charge(double loss, const Totals& plan) {
  constexpr double kLeastShare = 1e-6, kRecovery = 2;
  const double allowed = Allowance(plan);
  in_doubt_ = loss > allowed;
  const double factor = kRecovery * loss > allowed ? allowed / loss : kRecovery;
  share_ = std::clamp(share_ * factor, kLeastShare, 1.0);
  return std::min(factor, 1.0);
}

void SmoothingBudget::Exchange(Archive& archive) {
  archive.Number(share_, 0, 1);
  archive.Number(surprise_, 0);
  archive.Flag(in_doubt_);
}

double LeapCharge(const Envelope& envelope, std::span<const double> previous_control,
                  std::span<const double> plan) {
  double squares = 0;
  for (size_t c = 0; c < previous_control.size(); ++c) {
    double before = previous_control[c];
    for (const double now : plan.subspan(c * envelope.horizon(), envelope.horizon())) {
      const double leap = Leap(now - before, envelope.controls()[c].inverse_range);
      squares += leap * leap;
      before = now;
    }
  }
  return squares / 2;
}

bool NeedsSmoothing(const Envelope& envelope, std::span<const double> plan, bool smoothed) {
  // A smoothed plan has no such leap. If that ended the charge, the next plan would have it again.
  constexpr double kWideLeap = 0.75;
  const double least_leap = smoothed ? 0 : kWideLeap;
  for (size_t c = 0; c < envelope.controls().size(); ++c) {
    const Envelope::Control& control = envelope.controls()[c];
    const auto at_bound = [&](double value) {
      return value == control.lower || value == control.upper;
    };
    double before = plan[c * envelope.horizon()];
    for (const double now : plan.subspan(c * envelope.horizon(), envelope.horizon())) {
      if (control.inverse_range > 0 && (at_bound(now) || at_bound(before)) &&
          std::abs(now - before) * control.inverse_range >= least_leap)
        return true;
      before = now;
    }
  }
  return false;
}

}  // namespace trmpc
