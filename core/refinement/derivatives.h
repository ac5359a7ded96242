#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/aligned.h"
#include "core/plans/policy.h"

namespace trmpc {

// Which derivatives of a step are not 0 by structure. The variables are the states, the controls
// and the previous controls, in that order. For edges, see core/graph/edges.h.
struct Sparsity {
  enum class EdgeKind : uint8_t { kInequality, kEquality, kKink };
  struct Entry {
    int of;
    int by;  // A variable
  };

  int carried = 0;  // The states, then whatever else the model hands from step to step
  std::vector<EdgeKind> edges;
  int constraints = 0;  // So many edges come before the kinks.

  std::vector<int> slopes;         // Of the cost
  std::vector<Entry> dynamics;     // Of a next state
  std::vector<Entry> edge_slopes;  // In the order of the edges
  std::vector<Entry> curvatures;   // Of the Lagrangian's slope by a variable, with of <= by

  // Where each group begins among the results of Linearize. The edges' values come first, then
  // the lower and the upper slope of each kink.
  int kink_slopes_at() const { return static_cast<int>(edges.size()); }
  int slopes_at() const { return 3 * kink_slopes_at() - 2 * constraints; }
  int dynamics_at() const { return slopes_at() + static_cast<int>(slopes.size()); }
  int edge_slopes_at() const { return dynamics_at() + static_cast<int>(dynamics.size()); }
  int curvatures_at() const { return edge_slopes_at() + static_cast<int>(edge_slopes.size()); }
  int results() const { return curvatures_at() + static_cast<int>(curvatures.size()); }

  // What Advance writes after the carried rows. The edges' values follow.
  enum Sum { kCost, kViolation, kBlindViolation, kSums };
  int step_results() const { return carried + kSums + static_cast<int>(edges.size()); }
};

// What a model offers to the refiner: single steps, and their derivatives. Valid after
// Model::Begin. The rows of inputs are the carried ones, the controls and the previous controls.
// Step `horizon` stands for the terminal terms. An edge that does not apply is -infinity.
class Derivatives {
 public:
  virtual ~Derivatives() = default;

  virtual const Sparsity& sparsity() const = 0;

  // Readies this step's data, and returns its start: the carried rows, then the previous control.
  virtual std::span<const double> Start() = 0;

  // One step of the first `lanes` plans; a row is kMaxLanes numbers.
  virtual void Advance(int step, int lanes, const double* inputs, double* results) = 0;

  // Along one plan. A row holds steps 0 to horizon, and `stride` is their number rounded up to a
  // multiple of kMaxLanes. The inputs go on with each constraint's multiplier.
  virtual void Linearize(const double* inputs, int stride, double* results) = 0;

  // Until the next call or Model::Begin, Model::Evaluate adds this feedback to each plan.
  virtual void Steer(const Steering* steering) = 0;

  // The returned plan passes through these states, which a replay without feedback could lose.
  // It lasts as Steer does.
  virtual void Anchor(const Policy* policy) = 0;
};

}  // namespace trmpc
