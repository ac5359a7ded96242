#include "core/refinement/forward_pass.h"

#include <algorithm>

#include "core/refinement/smoothing.h"

namespace trmpc {

ForwardPass::ForwardPass(const ModelShape& shape, const Derivatives& derivatives)
    : states_(static_cast<int>(shape.states.size())),
      controls_(static_cast<int>(shape.controls.size())),
      horizon_(shape.horizon),
      carried_(derivatives.carried()),
      rows_(carried_ + 2 * controls_),
      stride_(RoundUp(horizon_ + 1, kMaxLanes)),
      lanes_((static_cast<size_t>(horizon_ + 2) * rows_ + 1) * kMaxLanes),
      trajectory_(static_cast<size_t>(rows_) * stride_) {}

std::array<Score, kMaxLanes> ForwardPass::Run(
    Derivatives& derivatives, std::span<const double> start, const Envelope& envelope,
    std::span<const double> plan, const BackwardPass* policy, const Penalties& penalties) {
  const int previous = carried_ + controls_;
  const size_t control_lanes = static_cast<size_t>(controls_) * kMaxLanes;
  for (int i = 0; i < start.size(); ++i)
    std::fill_n(Lanes(0, i < carried_ ? i : i + controls_), kMaxLanes, start[i]);
  std::array<Score, kMaxLanes> scores;
  scores.fill({0, 0});
  for (int step = 0; step <= horizon_; ++step) {
    if (step > 0) std::copy_n(Lanes(step - 1, carried_), control_lanes, Lanes(step, previous));
    if (step == horizon_) {
      std::copy_n(Lanes(step, previous), control_lanes, Lanes(step, carried_));
    } else if (policy != nullptr) {
      Steer(step, envelope, plan, *policy);
    } else {
      for (int c = 0; c < controls_; ++c)
        std::fill_n(Lanes(step, carried_ + c), kMaxLanes, plan[c * horizon_ + step]);
    }
    for (int c = 0; c < controls_ && penalties.leap > 0; ++c) {
      const double *now = Lanes(step, carried_ + c), *before = Lanes(step, previous + c);
      for (int lane = 0; lane < kMaxLanes; ++lane) {
        const double leap = Leap(now[lane] - before[lane], envelope.controls()[c].inverse_range);
        scores[lane].cost += 0.5 * penalties.leap * leap * leap;
      }
    }
    // The three sums land where the next step's controls go, and are read at once.
    derivatives.Advance(step, Lanes(step, 0), Lanes(step + 1, 0));
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      scores[lane].cost +=
          Lanes(step + 1, carried_)[lane] + penalties.barrier * Lanes(step + 1, carried_ + 2)[lane];
      scores[lane].violation += Lanes(step + 1, carried_ + 1)[lane];
    }
  }
  return scores;
}

void ForwardPass::Steer(int step, const Envelope& envelope, std::span<const double> plan,
                        const BackwardPass& policy) {
  const int previous = carried_ + controls_;
  for (int c = 0; c < controls_; ++c) {
    const double* gains = policy.gains(step, c);
    std::array<double, kMaxLanes> value;
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      value[lane] = plan[c * horizon_ + step] + kLengths[lane] * gains[policy.fed_back()];
    }
    for (int i = 0; i < policy.fed_back(); ++i) {
      const int row = i < states_ ? i : previous + i - states_;
      const double* now = Lanes(step, row);
      const double nominal = trajectory_[static_cast<size_t>(row) * stride_ + step];
      for (int lane = 0; lane < kMaxLanes; ++lane) value[lane] += gains[i] * (now[lane] - nominal);
    }
    const double* before = Lanes(step, previous + c);
    double* out = Lanes(step, carried_ + c);
    for (int lane = 0; lane < kMaxLanes; ++lane) {
      const auto [lower, upper] = envelope.At(c, step, before[lane]);
      out[lane] =
          std::min(std::max(lower, value[lane]), upper);  // In this order NaN gives `lower`.
    }
  }
}

void ForwardPass::Adopt(int lane, std::span<double> plan) {
  for (int row = 0; row < rows_; ++row) {
    double* steps = &trajectory_[static_cast<size_t>(row) * stride_];
    for (int step = 0; step < stride_; ++step)
      steps[step] = Lanes(std::min(step, horizon_), row)[lane];
    if (row >= carried_ && row < carried_ + controls_)
      std::copy_n(steps, horizon_, &plan[static_cast<size_t>(row - carried_) * horizon_]);
  }
}

}  // namespace trmpc
