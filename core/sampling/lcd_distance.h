#pragma once

#include <span>
#include <vector>

#include "core/base/aligned.h"

namespace trmpc {

// The modified Cramer-von Mises distance between the localized cumulative distributions (LCDs) of
// equally weighted points and of N(0, I), over kernel widths up to 100. Accurate for points less
// than 100 apart. Holds scratch memory, so it is not thread-safe.
class LcdDistance {
 public:
  static constexpr double kWidestKernel = 100;
  static constexpr double kPairScale = 1 / (4 * kWidestKernel * kWidestKernel);
  static constexpr int kPanel = 32;  // Points whose pairs with all others are held at once.

  explicit LcdDistance(int dimension);

  // `points` has a row of `rank` coordinates a point; on the other axes they are 0. `gradient` has
  // the same shape. Takes O(points^2 rank).
  double Evaluate(std::span<const double> points, int rank, std::span<double> gradient);

  // The squared radius at which a centred regular simplex of `count` >= 2 points is nearest.
  double BestSimplexRadiusSquared(int count) const;

 private:
  struct Node {
    double weight;
    double log_height;
    double decay;
  };
  struct Term {
    double value;
    double slope;
  };

  // What a point adds by itself, times the number of points, as a function of its squared norm.
  Term Attraction(double squared_norm) const;

  int dimension_;
  double constant_ = 0;
  std::vector<Node> nodes_;
  AlignedVector<double> norms_, panel_, pairs_, pulls_;
};

}  // namespace trmpc
