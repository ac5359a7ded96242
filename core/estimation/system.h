#pragma once

#include <cmath>
#include <span>
#include <vector>

#include "core/estimation/matrix.h"
#include "core/estimation/rotations.h"

namespace trmpc::estimation {

// One number that is to be learnt.
struct Unknown {
  // The mean squared error of `guess`, if the truth may be anywhere in the range.
  double VarianceAround(double guess) const {
    return Square(upper - lower) / 12 + Square(guess - (lower + upper) / 2);
  }

  double lower = 0;
  double upper = 0;
  double drift = 0;  // The deviation of its change in a second
  // A delay fits in several places, so each of so many parts of its range gets a filter.
  int cells = 1;
};

// All that the estimator knows of a robot, but for its dynamics. A point is the states, then the
// params.
struct System {
  int states() const { return static_cast<int>(noise.size()); }
  int size() const { return states() + static_cast<int>(params.size()); }
  bool is_measured(int state) const { return std::isfinite(noise[state]); }
  const Unknown& param_at(int place) const { return params[place - states()]; }

  double dt = 0;
  std::vector<double> noise;  // Each state's deviation: 0 if it is exact, infinity if unmeasured
  std::vector<Unknown> params;
  Rotations rotations;
};

// The dynamics from one measurement to the next, under the commands that acted.
class Transition {
 public:
  virtual ~Transition() = default;

  // Writes the states that the first `count` points lead to, a row for each.
  virtual void Predict(const Matrix& points, int count, Matrix& next) = 0;
};

struct Reading {
  std::span<const double> state;
  double elapsed = 0;  // Seconds since the one before
};

}  // namespace trmpc::estimation
