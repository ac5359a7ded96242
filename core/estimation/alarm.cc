#include "core/estimation/alarm.h"

#include <algorithm>
#include <cmath>

#include "core/base/limits.h"

namespace trmpc::estimation {
namespace {

// An error counts above these shares of the state's recent steps, its largest steps and its size.
constexpr double kShareOfChange = 0.1, kShareOfPeak = 0.01, kShareOfSize = 1e-6, kLeast = 1e-9;
constexpr double kErrorRate = 0.6, kMeanRate = 0.1, kPeakFading = 0.999;
// Tosses of a coin reach kRaise about once in a million.
constexpr double kSameSide = 1, kOtherSide = -3, kNoError = -0.3;
constexpr double kRaise = 20, kKeep = 8, kMostEvidence = 28;
constexpr double kOvershootRate = 0.02, kRaisingOvershoot = 0.65;  // 6.5 deviations of such tosses

}  // namespace

void Alarm::Watch::Observe(double now, double predicted_step, double step, double size) {
  change += kMeanRate * (step - change);
  miss += kMeanRate * (std::abs(now) - miss);
  peak = std::max(kPeakFading * peak, change);
  const double least =
      std::max({kShareOfChange * change, kShareOfPeak * peak, kShareOfSize * size, kLeast});
  const double news = std::abs(now) < least ? kNoError : now * error > 0 ? kSameSide : kOtherSide;
  same_side = std::clamp(same_side + news, 0.0, kMostEvidence);
  error += kErrorRate * (now - error);
  // Where noise rules the steps, a prediction that starts from it overshoots too.
  const bool counts = std::abs(now) >= least && miss < change / 2;
  overshoot += counts ? kOvershootRate * ((now * predicted_step < 0 ? 1 : -1) - overshoot)
                      : -kOvershootRate / 2 * overshoot;
}

double Alarm::Watch::Evidence() const {
  return std::max(same_side, kRaise + 100 * (std::abs(overshoot) - kRaisingOvershoot));
}

void Alarm::Observe(std::span<const double> before, std::span<const double> predicted,
                    std::span<const double> measured) {
  int worst = -1;
  double most = 0;
  for (int i = 0; i < std::ssize(watches_); ++i) {
    Watch& watch = watches_[i];
    if (std::abs(predicted[i]) <= kMaxMagnitude) {
      // The lesser step, so that a jump or an outlier does not deafen the alarm.
      const double step =
          std::min(std::abs(predicted[i] - before[i]), std::abs(measured[i] - before[i]));
      watch.Observe(measured[i] - predicted[i], predicted[i] - before[i], step,
                    std::abs(measured[i]));
    }
    if (watch.Evidence() < (i == state_ ? kKeep : kRaise)) continue;
    // The name stays, unless another state is clearly worse.
    const double share = (i == state_ ? 2 : 1) * watch.miss / (watch.miss + watch.change);
    if (share > most) worst = i, most = share;
  }
  state_ = worst;
}

void Alarm::Exchange(Archive& archive) {
  int named = state_ + 1;
  archive.Count(named, watches_.size());
  state_ = named - 1;
  for (Watch& watch : watches_) {
    archive.Number(watch.error);
    archive.Number(watch.overshoot);
    for (double* size : {&watch.change, &watch.peak, &watch.miss, &watch.same_side})
      archive.Number(*size, 0);
  }
}

}  // namespace trmpc::estimation
