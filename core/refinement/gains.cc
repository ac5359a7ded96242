#include "core/refinement/gains.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace trmpc {

Gains::Gains(const ModelShape& shape, Derivatives& derivatives)
    : size_(shape, derivatives.sparsity()),
      derivatives_(derivatives),
      curvature_(size_.sparsity.curvatures, size_.states + 2 * size_.controls, size_.stride),
      riccati_(size_.states, size_.controls, size_.horizon),
      rows_(size_.At(size_.rows() + size_.sparsity.constraints)),
      results_(size_.At(size_.sparsity.results())),
      lanes_(static_cast<size_t>(size_.rows()) * kMaxLanes),
      stepped_(static_cast<size_t>(size_.sparsity.step_results()) * kMaxLanes),
      weights_(size_.states + size_.controls),
      moved_(weights_.size()) {
  riccati_.Arrange(size_.states);
  std::ranges::fill(riccati_.least_pivots, 1e-100);
}

int64_t Gains::MemoryBound(const ModelShape& shape, const Sparsity& sparsity) {
  const Sizes size(shape, sparsity);
  const int variables = size.states + 2 * size.controls;
  return Riccati::MemoryBound(size.states, size.controls, size.horizon) +
         size.At(size.rows() + 2 * sparsity.results() + variables * variables) * sizeof(double);
}

void Gains::Find(const Envelope& envelope, std::span<const double> plan,
                 std::span<const double> states, double lead, std::span<double> gains) {
  Linearize(plan, states);
  SetDynamics();
  for (int c = 0; c < size_.controls; ++c) {
    const Envelope::Control& control = envelope.controls()[c];
    riccati_.first_free[c] =
        control.frozen || !control.levels.empty() ? size_.horizon : control.first_free;
  }
  WeighByReach(envelope);
  riccati_.Factor([&](int step, double* matrix) { AddCurvature(step, matrix); });

  for (int sent = 0; sent < size_.horizon; ++sent) {
    for (int c = 0; c < size_.controls; ++c) {
      const std::span row = gains.subspan((sent * size_.controls + c) * size_.states, size_.states);
      const int waits = envelope.controls()[c].first_free;
      int step = std::min(sent + waits, size_.horizon - 1);
      std::copy_n(riccati_.Gains(step, c), size_.states, row.begin());
      // A delayed command answers what the offset will have become when it acts.
      for (double left = lead + waits; left > 0; --left)
        CarryBack(std::max(--step, 0), std::min(left, 1.0), row);
      if (!std::ranges::all_of(row, [](double gain) { return std::abs(gain) < 1e90; }))
        std::ranges::fill(row, 0);
    }
  }
}

void Gains::Linearize(std::span<const double> plan, std::span<const double> states) {
  const int carried = size_.sparsity.carried;
  const std::span<const double> start = derivatives_.Start();
  for (int step = 0; step < size_.stride; ++step) {
    const int now = std::min(step, size_.horizon);
    const auto set = [&](size_t row, double value) {
      rows_[size_.At(row, step)] = value;
      std::fill_n(&lanes_[row * kMaxLanes], kMaxLanes, value);
    };
    for (size_t i = 0; i < carried; ++i) {
      set(i, i < size_.states ? states[now * size_.states + i]
             : step == 0      ? start[i]
                              : stepped_[i * kMaxLanes]);
    }
    for (int c = 0; c < size_.controls; ++c) {
      const std::span<const double> own = plan.subspan(size_t{1} * c * size_.horizon);
      set(size_.ControlRow(c), own[std::min(now, size_.horizon - 1)]);
      set(size_.PreviousRow(c), now == 0 ? start[carried + c] : own[now - 1]);
    }
    if (carried > size_.states && step < size_.horizon)
      derivatives_.Advance(step, 1, lanes_.data(), stepped_.data());
  }
  derivatives_.Linearize(rows_.data(), size_.stride, results_.data());
  for (double& value : results_) value = std::abs(value) < 1e100 ? value : 0;
  curvature_.Update(results_.data() + size_.At(size_.sparsity.curvatures_at()), size_.horizon + 1);
}

// A correction lasts, so the previous control counts as this one.
void Gains::SetDynamics() {
  std::ranges::fill(riccati_.dynamics, 0);
  const double* values = results_.data() + size_.At(size_.sparsity.dynamics_at());
  for (const auto [state, variable] : size_.sparsity.dynamics) {
    const int place = variable < std::ssize(weights_) ? variable : variable - size_.controls;
    for (int step = 0; step < size_.horizon; ++step)
      riccati_.Dynamics(step, state)[place] += values[step];
    values += size_.stride;
  }
}

// A cost of kinks or jumps has no curvature to weigh the states by. Then each variable counts by
// how far a step of full control moves it.
void Gains::WeighByReach(const Envelope& envelope) {
  std::ranges::fill(weights_, 0);
  const double* values = curvature_.values();
  for (const auto [of, by] : curvature_.entries()) {
    if (by < size_.states && of == by &&
        std::any_of(values, values + size_.horizon + 1, [](double value) { return value > 0; }))
      return;
    values += size_.stride;
  }
  for (int c = 0; c < size_.controls; ++c) {
    const double inverse_range = envelope.controls()[c].inverse_range;
    std::ranges::fill(moved_, 0);
    moved_[size_.states + c] = inverse_range > 0 ? 1 / inverse_range : 1;
    for (int step = 0; step < (size_.horizon + 1) / 2; ++step) {
      for (size_t i = 0; i < moved_.size(); ++i)
        weights_[i] = std::max(weights_[i], moved_[i] * moved_[i]);
      for (int i = 0; i < size_.states; ++i)
        stepped_[i] =
            std::inner_product(moved_.begin(), moved_.end(), riccati_.Dynamics(step, i), 0.0);
      std::ranges::fill(moved_, 0);
      std::copy_n(stepped_.begin(), size_.states, moved_.begin());
    }
  }
  for (double& weight : weights_) weight = weight > 0 ? 1 / weight : 0;
}

void Gains::AddCurvature(int step, double* matrix) const {
  const int variables = static_cast<int>(weights_.size());
  curvature_.ForEachAt(step, [&](int of, int by, double value) {
    if (of >= variables || by >= variables) return;
    matrix[riccati_.At(of) + by] += value;
    if (of != by) matrix[riccati_.At(by) + of] += value;
  });
  for (int i = 0; i < variables; ++i) matrix[riccati_.At(i) + i] += weights_[i];
}

void Gains::CarryBack(int step, double share, std::span<double> row) {
  std::ranges::fill(moved_, 0);
  for (int i = 0; i < size_.states; ++i) {
    for (size_t j = 0; j < moved_.size(); ++j) moved_[j] += row[i] * riccati_.Dynamics(step, i)[j];
  }
  for (int i = 0; i < size_.states; ++i) {
    double gain = moved_[i];
    for (int c = 0; c < size_.controls; ++c)
      gain += moved_[size_.states + c] * riccati_.Gains(step, c)[i];
    row[i] += share * (gain - row[i]);
  }
}

}  // namespace trmpc
