#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/estimation/belief.h"
#include "core/estimation/secants.h"
#include "core/estimation/weighted_fit.h"

namespace trmpc::estimation {

// An iterated Kalman filter over states and params. It holds nothing from one update to the next.
class Filter {
 public:
  enum class Verdict : uint8_t {
    kFits,    // But perhaps for outliers
    kJumped,  // A measurement is far off once more, so it is the belief that is wrong.
    kLost,    // The dynamics are not finite there.
  };

  explicit Filter(const System& system);

  // Moves `belief` on to `reading`, and lowers its weight by the surprise. `paces` says how far
  // each state moves in a step, when the robot is busy.
  Verdict Update(Belief& belief, const Reading& reading, std::span<const double> paces,
                 Transition& transition);

 private:
  void Fit(const Belief& belief, const Reading& reading, std::span<const double> paces);
  // Returns the surprise that this adds.
  double KeepInRange(const Belief& belief);
  // Moves the centre of the secants to the fit. Returns whether they need to be drawn again.
  bool Recentre(const Belief& belief);
  void AdoptState(int state, const Reading& reading, Belief& belief);
  void AdoptCovariance(Belief& belief);
  void AdoptLeverages(Belief& belief) const;
  static bool Repeats(const Record& record, double innovation);

  const System& system_;
  Secants secants_;
  WeightedFit fit_;
  int rank_ = 0;
  Matrix root_;       // Of the covariance before the update,
  Matrix remaining_;  // and after it, but for `own_variances_`
  std::vector<double> centre_, deviations_, measured_, model_variances_, own_variances_;
};

}  // namespace trmpc::estimation
