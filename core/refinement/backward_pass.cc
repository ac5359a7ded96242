#include "core/refinement/backward_pass.h"

#include <algorithm>
#include <cmath>

#include "core/base/multiply.h"
#include "core/refinement/smoothing.h"

namespace trmpc {

using Entry = Derivatives::Entry;

BackwardPass::BackwardPass(const ModelShape& shape, const Derivatives& derivatives)
    : states_(static_cast<int>(shape.states.size())),
      controls_(static_cast<int>(shape.controls.size())),
      horizon_(shape.horizon),
      carried_(derivatives.carried()),
      entries_(derivatives.entries()),
      targets_(entries_.size()),
      gains_(static_cast<size_t>(horizon_) * controls_ * (states_ + controls_ + 1)),
      qp_(controls_) {
  for (const Entry& entry : entries_) reads_previous_ |= entry.second >= carried_ + controls_;
  const int largest = states_ + 2 * controls_ + 1;
  for (AlignedVector<double>* matrix : {&dynamics_, &total_, &value_, &feedback_, &product_}) {
    matrix->resize(static_cast<size_t>(largest) * RoundUp(largest, kMaxLanes));
  }
}

void BackwardPass::Arrange(bool with_previous) {
  const int fed_back = states_ + (with_previous ? controls_ : 0);
  if (fed_back == fed_back_) return;
  fed_back_ = fed_back;
  size_ = fed_back + 1 + controls_;
  stride_ = RoundUp(size_, kMaxLanes);
  const auto variable = [&](int row) {
    return row < states_                ? row
           : row < carried_ + controls_ ? fed_back + 1 + row - carried_
                                        : states_ + row - carried_ - controls_;
  };
  for (size_t i = 0; i < entries_.size(); ++i) {
    const Entry& entry = entries_[i];
    const bool slope = entry.kind == Entry::kCostSlope || entry.kind == Entry::kBarrierSlope;
    const int row = slope ? fed_back : variable(entry.first), column = variable(entry.second);
    targets_[i] = {static_cast<int>(Place(row, column)), static_cast<int>(Place(column, row))};
  }
  std::ranges::fill(dynamics_, 0);
  std::ranges::fill(feedback_, 0);

  for (int i = states_; i < fed_back; ++i) dynamics_[Place(i, fed_back + 1 + i - states_)] = 1;
  dynamics_[Place(fed_back, fed_back)] = 1;
}

bool BackwardPass::Run(const Task& task) {
  Arrange(reads_previous_ || task.penalties.leap > 0 ||
          std::ranges::any_of(task.envelope.controls(), [](const Envelope::Control& control) {
            return std::isfinite(control.fall) || std::isfinite(control.rise);
          }));
  const int kept = fed_back_ + 1;
  for (int step = horizon_; step >= 0; --step) {
    if (step == horizon_) {
      std::fill_n(total_.begin(), Place(size_, 0), 0);
      Scatter(task, step);
      // The last control is held, so at the end it is the previous one.
      for (int c = 0; c < controls_; ++c) {
        std::fill_n(&feedback_[Place(c, 0)], kept, 0);
        if (fed_back_ > states_) feedback_[Place(c, states_ + c)] = 1;
      }
    } else {
      for (size_t i = 0; i < entries_.size() && entries_[i].kind == Entry::kDynamics; ++i) {
        dynamics_[targets_[i].place] = task.entries[i * task.stride + step];
      }
      Multiply({value_.data(), kept, kept, stride_}, dynamics_.data(), stride_, size_,
               product_.data(), stride_);
      Multiply({dynamics_.data(), size_, kept, 1, stride_}, product_.data(), stride_, size_,
               total_.data(), stride_);
      Scatter(task, step);
      if (task.penalties.leap > 0) AddLeaps(task, step);
      if (!ChooseControls(task, step)) return false;
    }
    // value = P' total P, where P is the identity with the feedback below it.
    const double* feedback = feedback_.data();
    MultiplyAdd({&total_[Place(0, kept)], size_, controls_, stride_}, feedback, total_.data(),
                stride_, kept, product_.data());
    MultiplyAdd({feedback, kept, controls_, 1, stride_}, &product_[Place(kept, 0)], product_.data(),
                stride_, kept, value_.data());
  }
  value_[Place(fed_back_, fed_back_)] /= 2;
  return std::isfinite(predicted_change());
}

void BackwardPass::Scatter(const Task& task, int step) {
  for (size_t i = 0; i < entries_.size(); ++i) {
    const Entry::Kind kind = entries_[i].kind;
    if (kind == Entry::kDynamics) continue;
    const double value = task.entries[i * task.stride + step] *
                         (kind >= Entry::kBarrierSlope ? task.penalties.barrier : 1);
    total_[targets_[i].place] += value;
    if (targets_[i].mirror != targets_[i].place) total_[targets_[i].mirror] += value;
  }
}

void BackwardPass::AddLeaps(const Task& task, int step) {
  for (int c = 0; c < controls_; ++c) {
    const double* now = &task.plan[c * horizon_ + step];
    const double unit = task.envelope.controls()[c].inverse_range;
    const double leap = Leap(*now - (step > 0 ? now[-1] : task.previous_control[c]), unit);
    if (leap == 0) continue;
    const std::pair<int, double> factors[] = {
        {fed_back_ + 1 + c, unit}, {states_ + c, -unit}, {fed_back_, leap}};
    for (const auto& [row, left] : factors) {
      for (const auto& [column, right] : factors) {
        if (row != fed_back_ || column != fed_back_)
          total_[Place(row, column)] += task.penalties.leap * left * right;
      }
    }
  }
}

bool BackwardPass::ChooseControls(const Task& task, int step) {
  const int kept = fed_back_ + 1;
  const auto allowed = [&](int c) {
    return task.envelope.At(c, step, step > 0 ? task.plan[c * horizon_ + step - 1] : 0);
  };
  for (int c = 0; c < controls_; ++c) {
    const Envelope::Control& control = task.envelope.controls()[c];
    const double now = task.plan[c * horizon_ + step];
    const auto [lower, upper] = allowed(c);
    qp_.lower[c] = control.frozen ? 0 : std::min(lower - now, 0.0);
    qp_.upper[c] = control.frozen ? 0 : std::max(upper - now, 0.0);
    qp_.gradient[c] = total_[Place(kept + c, fed_back_)];
    total_[Place(kept + c, kept + c)] +=
        task.damping * control.inverse_range * control.inverse_range;
  }
  const double* hessian = &total_[Place(kept, kept)];
  if (!qp_.Solve(hessian, stride_)) return false;

  // A control that a rate limit holds back moves with the previous one; one at a bound stays put.
  double* const feedback = feedback_.data();
  for (int c = 0; c < controls_; ++c) {
    for (int i = 0; i < fed_back_; ++i) {
      feedback[Place(c, i)] = qp_.sides[c] == BoxQp::Side::kFree ? -total_[Place(kept + c, i)] : 0;
    }
  }
  for (int c = 0; c < controls_ && fed_back_ > states_; ++c) {
    const Envelope::Control& control = task.envelope.controls()[c];
    if (qp_.sides[c] == BoxQp::Side::kFree || control.frozen || step <= control.first_free)
      continue;
    const auto [lower, upper] = allowed(c);
    if (qp_.sides[c] == BoxQp::Side::kLower ? lower == control.lower : upper == control.upper)
      continue;
    feedback[Place(c, states_ + c)] = 1;
    for (int other = 0; other < controls_; ++other) {
      if (qp_.sides[other] == BoxQp::Side::kFree)
        feedback[Place(other, states_ + c)] -= hessian[Place(other, c)];
    }
  }
  qp_.SolveFree(feedback, stride_, fed_back_);
  for (int c = 0; c < controls_; ++c) {
    feedback[Place(c, fed_back_)] = qp_.x[c];
    std::copy_n(&feedback[Place(c, 0)], kept,
                &gains_[(static_cast<size_t>(step) * controls_ + c) * kept]);
  }
  return true;
}

int64_t BackwardPass::memory_bytes() const {
  return (5 * total_.size() + gains_.size() + targets_.size()) * sizeof(double);
}

}  // namespace trmpc
