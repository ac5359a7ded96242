#pragma once

#include <vector>

#include "core/base/archive.h"
#include "core/refinement/trajectory.h"

namespace trmpc {

// The problem's own units around one trajectory, which Subproblem::Survey measures.
struct Scales {
  explicit Scales(const Sizes& size) : families(size.families()), curvatures(size.controls) {}

  // How far a family moves under a force of 1.
  double Compliance(int family) const { return families[family] * families[family] / cost; }

  // Those of a trajectory that ran away are of no use once it is tamed.
  bool Suit(const Totals& totals) const { return cost > 0 && variation <= 100 * totals.variation; }

  void Exchange(Archive& archive) {
    archive.Hints({&cost, 1});
    archive.Hints({&variation, 1});
    archive.Hints(families);
    archive.Hints(curvatures);
  }

  double cost = 0;                 // What a step may gain or must pay; 0 before the first survey
  double variation = 0;            // Of the trajectory's cost
  std::vector<double> families;    // How far that much cost moves each; 0 if it is unknown
  std::vector<double> curvatures;  // Of the cost to go, by each control
};

}  // namespace trmpc
