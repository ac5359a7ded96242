#pragma once

#include <span>
#include <vector>

#include "core/base/archive.h"

namespace trmpc::estimation {

// Notices a state whose one-step prediction keeps missing on the same side. It needs no noise
// level: a sensor's errors alternate, and those of random pushes have no side.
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
    void Observe(double error, double change, double size);

    double error = 0;     // Fading means,
    double change = 0;    // of the size of a step
    double peak = 0;      // The largest such mean, fading slowly
    double miss = 0;      // And of the size of an error
    double evidence = 0;  // A cumulative sum
  };

  std::vector<Watch> watches_;
  int state_ = -1;
};

}  // namespace trmpc::estimation
