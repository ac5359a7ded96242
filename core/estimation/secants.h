#pragma once

#include <span>
#include <vector>

#include "core/estimation/system.h"

namespace trmpc::estimation {

// The dynamics as a linear function near a point. Its slopes are secants as wide as the point is
// uncertain, so they see past a contact or a dead zone that a derivative would not, and how far the
// dynamics bend away from them says how much they can be trusted.
class Secants {
 public:
  explicit Secants(const System& system);

  // False if the dynamics are not finite at `centre`. Quaternions get the sign that they have in
  // `measured`.
  bool Draw(Transition& transition, std::span<const double> centre,
            std::span<const double> deviations, std::span<const double> measured);

  std::span<const int> varied() const { return varied_; }  // The places that are uncertain
  std::span<const double> value() const { return {next_[0], bends_.size()}; }
  const double* slopes(int state) const { return slopes_[state]; }  // One for each of varied()
  double bend(int state) const { return bends_[state]; }            // As a variance

 private:
  void PlacePoints(std::span<const double> centre, std::span<const double> deviations);
  bool IsFinite(int point) const;
  void ReadSlope(int column);

  const System& system_;
  std::vector<int> varied_;
  Matrix points_, next_;  // The centre, then one below and one above it for each of `varied_`
  Matrix slopes_;
  std::vector<double> bends_;
};

}  // namespace trmpc::estimation
