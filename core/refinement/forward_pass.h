#pragma once

#include <absl/functional/function_ref.h>

#include <array>
#include <cstdint>
#include <span>

#include "core/refinement/trajectory.h"

namespace trmpc {

// Rolls a few plans out side by side under a feedback policy, and keeps their trajectories.
class ForwardPass {
 public:
  static constexpr int kLanes = 4;
  using Numbers = std::array<double, kLanes>;

  // What breaking the constraints costs in a line search.
  struct Prices {
    std::span<const double> weights, margins;  // For each constraint a row of steps
  };
  struct Task {
    const Steering& steering;
    // Writes a control of each lane, before feedback.
    absl::FunctionRef<void(int step, int control, double* lanes)> controls;
    int open_lanes = 0;  // So many lanes, the first, get no feedback.
    const Prices* prices = nullptr;
    // Each lane leaves its share of this trajectory's gaps open.
    const Trajectory* gapped = nullptr;
    Numbers gap_shares = {};
    bool holds_state = false;  // The state stays at the start, and the gaps make up for it.
  };

  explicit ForwardPass(const Sizes& size);
  static int64_t MemoryBound(const Sizes& size);

  // Call once a control step.
  void Begin(Derivatives& derivatives) {
    derivatives_ = &derivatives;
    start_ = derivatives.Start();
  }
  std::span<const double> start() const { return start_; }

  void Run(const Task& task);

  const Totals& totals(int lane) const { return totals_[lane]; }
  double penalty(int lane) const { return penalties_[lane]; }
  bool has_gaps(int lane) const { return has_gaps_[lane]; }
  void Read(int lane, Trajectory& trajectory) const;
  double FirstLaneEdge(int constraint, int step) const {
    return edges_[size_.At(constraint, step)];
  }

 private:
  size_t Place(int step, int row) const {
    return (static_cast<size_t>(step) * (size_.rows() + size_.states) + row) * kMaxLanes;
  }
  double* Lanes(int step, int row) { return &lanes_[Place(step, row)]; }
  void ChooseControls(const Task& task, int step);
  void Add(const Task& task, int step, Numbers& least_costs);
  void Carry(const Task& task, int step);

  Sizes size_;
  Derivatives* derivatives_ = nullptr;
  std::span<const double> start_;
  AlignedVector<double> lanes_;  // For each step its inputs, then its gaps
  AlignedVector<double> results_;
  std::vector<double> edges_;  // The first lane's constraints, when they are priced
  std::array<Totals, kLanes> totals_;
  Numbers penalties_ = {};
  std::array<bool, kLanes> has_gaps_ = {};
};

// The price of one constraint's value at a weight of 1.
inline double Breach(Sparsity::EdgeKind kind, double value, double margin) {
  if (kind == Sparsity::EdgeKind::kInequality) return std::max(value + margin, 0.0);
  return value == -INFINITY ? 0 : std::abs(value);
}

}  // namespace trmpc
