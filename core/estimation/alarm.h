#pragma once

#include <span>
#include <vector>

#include "core/base/archive.h"

namespace trmpc::estimation {

// Notices a state whose one-step prediction keeps missing on the same side, or keeps going too far
// or not far enough. It needs no noise level: a sensor's errors alternate, and those of random
// pushes have no side.
class Alarm {
 public:
  explicit Alarm(int states) : watches_(states) {}

  // The robot was at `before`, and is at `measured` where the model expected `predicted`.
  void Observe(std::span<const double> before, std::span<const double> predicted,
               std::span<const double> measured);

  int state() const { return state_; }  // The one that departs most, or -1

  void Exchange(Archive& archive);

 private:
  struct Watch {
    void Observe(double error, double predicted_step, double step, double size);
    double Evidence() const;

    double error = 0;      // Fading means: of the error,
    double miss = 0;       // of its size,
    double change = 0;     // of the size of a step,
    double overshoot = 0;  // and of the error's sign along the predicted step
    double peak = 0;       // The largest `change`, fading slowly
    double same_side = 0;  // A cumulative sum
  };

  std::vector<Watch> watches_;
  int state_ = -1;
};

}  // namespace trmpc::estimation
