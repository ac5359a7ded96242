#pragma once

#include <algorithm>

#include "core/base/archive.h"

namespace trmpc {

// When to look beyond the refined plan. While that finds nothing, the costly jobs take turns every
// few steps; after a find, or in trouble, every step samples in full. It counts steps and not time,
// so that results do not depend on load.
class Effort {
 public:
  bool samples_in_full() const { return alert_ > 0 || phase_ == 0; }
  bool escapes() const { return alert_ > 0 ? phase_ % (kPeriod / 2) == 0 : phase_ == kPeriod / 2; }
  bool reviews() const { return phase_ == 0; }  // What smoothing costs, and whether it is unstable

  void Alert() { alert_ = kAlertSteps; }
  void EndStep() {
    phase_ = (phase_ + 1) % kPeriod;
    alert_ = std::max(alert_ - 1, 0);
  }

  void Exchange(Archive& archive) {
    archive.Count(phase_, kPeriod - 1);
    archive.Count(alert_, kAlertSteps);
  }

 private:
  static constexpr int kPeriod = 6, kAlertSteps = 8, kFirstAlertSteps = 3;

  int phase_ = 0;
  int alert_ = kFirstAlertSteps;
};

}  // namespace trmpc
