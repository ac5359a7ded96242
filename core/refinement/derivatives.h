#pragma once

#include <cstdint>
#include <span>

#include "core/base/aligned.h"

namespace trmpc {

// What a model offers to the refiner: single steps, and their derivatives. Valid after
// Model::Begin. Both calls read `rows` of inputs: the `carried` ones (the states, then whatever
// else the model hands from step to step), the controls, and the previous controls.
class Derivatives {
 public:
  // One derivative that is not 0 by structure; `first` and `second` are input rows.
  struct Entry {
    enum Kind : uint8_t {
      kDynamics,  // Of the next value of state `first`, by `second`
      kCostSlope,
      kCostCurvature,  // With first <= second
      kBarrierSlope,   // The barrier rises without bound towards the edge of a constraint.
      kBarrierCurvature,
    };
    Kind kind;
    int first;
    int second;
  };

  virtual ~Derivatives() = default;

  virtual int carried() const = 0;
  virtual std::span<const Entry> entries() const = 0;

  // Readies this step's data, and returns its start: the carried rows, then the previous control.
  virtual std::span<const double> Start() = 0;

  // One step of kMaxLanes plans; a row is kMaxLanes numbers. Writes the next carried rows, the
  // cost, the violation and the barrier. At step = horizon the last three are the terminal ones.
  virtual void Advance(int step, const double* inputs, double* outputs) = 0;

  // The entries along one plan. Here a row holds steps 0 to horizon, and `stride` is their
  // number rounded up to a multiple of kMaxLanes.
  virtual void Linearize(const double* inputs, int stride, double* entries) = 0;
};

}  // namespace trmpc
