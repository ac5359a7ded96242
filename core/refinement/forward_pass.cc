#include "core/refinement/forward_pass.h"

#include <algorithm>

#include "core/refinement/smoothing.h"

namespace trmpc {

ForwardPass::ForwardPass(const Sizes& size)
    : size_(size),
      lanes_(Place(size.horizon + 1, 0)),
      results_(static_cast<size_t>(size.sparsity.step_results()) * kMaxLanes),
      edges_(size.At(size.sparsity.constraints)) {}

int64_t ForwardPass::MemoryBound(const Sizes& size) {
  return (size.At(size.rows() + size.states) + size.sparsity.step_results()) * kMaxLanes *
         sizeof(double);
}

void ForwardPass::Run(const Task& task) {
  for (int i = 0; i < start_.size(); ++i)
    std::fill_n(Lanes(0, i < size_.sparsity.carried ? i : i + size_.controls), kLanes, start_[i]);
  totals_.fill({{0, 0}});
  penalties_.fill(0);
  for (int lane = 0; lane < kLanes; ++lane)
    has_gaps_[lane] = task.holds_state || (task.gapped != nullptr && task.gap_shares[lane] > 0);
  Numbers least_costs;
  least_costs.fill(INFINITY);
  for (int step = 0; step <= size_.horizon; ++step) {
    ChooseControls(task, step);
    derivatives_->Advance(step, kLanes, Lanes(step, 0), results_.data());
    Add(task, step, least_costs);
    if (step < size_.horizon) Carry(task, step);
  }
  for (int lane = 0; lane < kLanes; ++lane) {
    Totals& totals = totals_[lane];
    totals.variation = std::max(totals.variation - size_.horizon * least_costs[lane], 0.0);
    for (int i = 0; i < size_.states; ++i) totals.score.cost += 0 * Lanes(size_.horizon, i)[lane];
  }
}

void ForwardPass::ChooseControls(const Task& task, int step) {
  double *controls = Lanes(step, size_.ControlRow(0)),
         *previous = Lanes(step, size_.PreviousRow(0));
  const ptrdiff_t count = ptrdiff_t{size_.controls} * kMaxLanes;
  if (step > 0) std::copy_n(Lanes(step - 1, size_.ControlRow(0)), count, previous);
  if (step == size_.horizon) return void(std::copy_n(previous, count, controls));

  for (int c = 0; c < size_.controls; ++c) task.controls(step, c, Lanes(step, size_.ControlRow(c)));
  if (task.open_lanes < kLanes)
    task.steering.Apply(step, Lanes(step, 0), previous, controls, kMaxLanes, kLanes);
  for (int c = 0; c < size_.controls; ++c) {
    double* now = Lanes(step, size_.ControlRow(c));
    const double* before = Lanes(step, size_.PreviousRow(c));
    if (task.open_lanes > 0) {
      Numbers plain;
      task.controls(step, c, plain.data());
      std::copy_n(plain.begin(), task.open_lanes, now);
    }
    for (int lane = 0; lane < kLanes; ++lane) {
      const double leap =
          Leap(now[lane] - before[lane], task.steering.envelope.controls()[c].inverse_range);
      totals_[lane].leaps += leap * leap / 2;
    }
  }
}

void ForwardPass::Add(const Task& task, int step, Numbers& least_costs) {
  const Sparsity& sparsity = size_.sparsity;
  const auto result = [&](int row) {
    return &results_[static_cast<size_t>(sparsity.carried + row) * kMaxLanes];
  };
  for (int lane = 0; lane < kLanes; ++lane) {
    Totals& totals = totals_[lane];
    const double cost = result(Sparsity::kCost)[lane];
    totals.score.cost += cost;
    totals.score.violation += result(Sparsity::kViolation)[lane];
    totals.blind_violation += result(Sparsity::kBlindViolation)[lane];
    if (step == size_.horizon) continue;
    totals.variation += cost;
    least_costs[lane] = std::min(least_costs[lane], cost);
  }
  for (int edge = 0; edge < sparsity.constraints && task.prices != nullptr; ++edge) {
    const double weight = task.prices->weights[size_.At(edge, step)];
    const double margin = task.prices->margins[size_.At(edge, step)];
    const double* values = result(Sparsity::kSums + edge);
    edges_[size_.At(edge, step)] = values[0];
    for (int lane = 0; lane < kLanes && weight > 0; ++lane)
      penalties_[lane] += weight * Breach(sparsity.edges[edge], values[lane], margin);
  }
}

void ForwardPass::Carry(const Task& task, int step) {
  std::copy_n(results_.begin(), size_.sparsity.carried * kMaxLanes, Lanes(step + 1, 0));
  for (int i = 0; i < size_.states && (task.holds_state || task.gapped != nullptr); ++i) {
    double *next = Lanes(step + 1, i), *gaps = Lanes(step, size_.rows() + i);
    for (int lane = 0; lane < kLanes; ++lane) {
      gaps[lane] = task.holds_state ? next[lane] - start_[i]
                                    : task.gap_shares[lane] * task.gapped->gaps[size_.At(i, step)];
      next[lane] -= gaps[lane];
    }
  }
}

void ForwardPass::Read(int lane, Trajectory& trajectory) const {
  trajectory.totals = totals_[lane];
  trajectory.has_gaps = has_gaps_[lane];
  for (int step = 0; step < size_.stride; ++step) {
    const double* inputs = &lanes_[Place(std::min(step, size_.horizon), 0) + lane];
    for (ptrdiff_t row = 0; row < size_.rows(); ++row)
      trajectory.rows[size_.At(row, step)] = inputs[row * kMaxLanes];
    for (ptrdiff_t i = 0; i < size_.states && trajectory.has_gaps; ++i)
      trajectory.gaps[size_.At(i, step)] = inputs[(size_.rows() + i) * kMaxLanes];
  }
}

}  // namespace trmpc
