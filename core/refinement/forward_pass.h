#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "core/plans/score.h"
#include "core/refinement/backward_pass.h"

namespace trmpc {

// The line search of iLQR: rolls out a backward pass's policy at kMaxLanes step lengths at once.
class ForwardPass {
 public:
  static constexpr std::array<double, kMaxLanes> kLengths = {1, 0.6, 0.35, 0.2, 0.1, 0.03, 0.01, 2};

  ForwardPass(const ModelShape& shape, const Derivatives& derivatives);

  // Without a `policy`, every lane follows `plan`. With one, lanes correct it around the
  // trajectory that was last adopted, and stay inside the envelope. Costs include the penalties.
  std::array<Score, kMaxLanes> Run(Derivatives& derivatives, std::span<const double> start,
                                   const Envelope& envelope, std::span<const double> plan,
                                   const BackwardPass* policy, const Penalties& penalties);

  // Makes a lane of the last run the trajectory, and writes its controls to `plan`.
  void Adopt(int lane, std::span<double> plan);

  // As Derivatives::Linearize takes it.
  const double* trajectory() const { return trajectory_.data(); }
  int stride() const { return stride_; }

  int64_t memory_bytes() const { return (lanes_.size() + trajectory_.size()) * sizeof(double); }

 private:
  double* Lanes(int step, int row) {
    return &lanes_[(static_cast<size_t>(step) * rows_ + row) * kMaxLanes];
  }
  void Steer(int step, const Envelope& envelope, std::span<const double> plan,
             const BackwardPass& policy);

  int states_;
  int controls_;
  int horizon_;
  int carried_;
  int rows_;
  int stride_;
  AlignedVector<double> lanes_;       // [step][row][lane]
  AlignedVector<double> trajectory_;  // [row][step]
};

}  // namespace trmpc
