#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/aligned.h"
#include "core/plans/envelope.h"
#include "core/refinement/box_qp.h"
#include "core/refinement/derivatives.h"
#include "core/refinement/penalties.h"

namespace trmpc {

// The Riccati recursion of iLQR with box limits. It finds, for each step, the change of control
// that minimises the quadratic model of the cost, as an affine function of the change of state.
//
// A step's variables are [states, previous controls, 1, controls]. The constant 1 puts slopes and
// curvatures in one matrix. The previous controls carry rate limits and costs on change, and are
// left out when there are none.
class BackwardPass {
 public:
  struct Task {
    const Envelope& envelope;
    std::span<const double> plan;
    std::span<const double> previous_control;
    const double* entries;  // From Derivatives::Linearize
    int stride;
    Penalties penalties;
    double damping;  // Cost of moving one control, in one step, across its whole range
  };

  BackwardPass(const ModelShape& shape, const Derivatives& derivatives);

  // False if the model has no minimum: more damping cures that, unless an entry is not finite.
  bool Run(const Task& task);

  // The change of cost that the model predicts; not positive.
  double predicted_change() const { return value_[Place(fed_back_, fed_back_)]; }

  // Feedback on the states and maybe the previous controls, then the change itself.
  const double* gains(int step, int control) const {
    return &gains_[(static_cast<size_t>(step) * controls_ + control) * (fed_back_ + 1)];
  }
  int fed_back() const { return fed_back_; }

  int64_t memory_bytes() const;

 private:
  size_t Place(int row, int column) const { return static_cast<size_t>(row) * stride_ + column; }
  void Arrange(bool with_previous);
  void Scatter(const Task& task, int step);
  void AddLeaps(const Task& task, int step);
  bool ChooseControls(const Task& task, int step);

  int states_;
  int controls_;
  int horizon_;
  int carried_;
  std::span<const Derivatives::Entry> entries_;
  bool reads_previous_ = false;

  int fed_back_ = 0;
  int size_ = 0;
  int stride_ = 0;
  struct Target {
    int place;
    int mirror;
  };
  std::vector<Target> targets_;  // Where each entry goes
  // Next variables by this step's; the cost to go from this step, and from the next; this step's
  // controls by the variables that are fed back.
  AlignedVector<double> dynamics_, total_, value_, feedback_, product_;
  std::vector<double> gains_;
  BoxQp qp_;
};

}  // namespace trmpc
