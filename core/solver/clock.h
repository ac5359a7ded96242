#pragma once

#include <optional>

#include "core/base/archive.h"

namespace trmpc {

// Makes sense of a robot's timestamps, whether they jitter, repeat, go back or are absent.
class Clock {
 public:
  struct Tick {
    double elapsed = 0;      // Since the step before; never negative
    bool restarted = false;  // The first step, a reset, or the clock went back by more than a step
  };

  explicit Clock(double dt) : dt_(dt) {}

  Tick Advance(std::optional<double> stamp, std::optional<double> start, bool reset);

  double stamp() const { return stamp_; }           // On the robot's clock
  double time() const { return stamp_ - origin_; }  // What a problem reads as `time`
  std::optional<double> origin() const { return started_ ? std::optional(origin_) : std::nullopt; }

  void Exchange(Archive& archive);

 private:
  double dt_;
  bool started_ = false;
  bool stamped_ = false;  // Whether the robot has ever told its time
  double stamp_ = 0;
  double origin_ = 0;
};

}  // namespace trmpc
