#pragma once

#include <cstdint>
#include <vector>

#include "core/refinement/subproblem.h"
#include "trmpc/step.h"

namespace trmpc {

// Mehrotra's predictor-corrector method for a Subproblem that has been surveyed. It needs no guess,
// and takes 10 to 20 factorisations whichever rows are active.
class InteriorPoint {
 public:
  explicit InteriorPoint(const Sizes& size);
  static int64_t MemoryBound(const Sizes& size);

  // Leaves the minimum, and each row's side, in `problem`.
  void Solve(Subproblem& problem, double tolerance, Executor& executor);

 private:
  // A slack, and the multiplier's distance from the bound at which that slack may be above 0.
  struct Pair {
    double slack, room;
    double slack_step, room_step;
    double target;  // For their product
  };
  // A row's value is above.slack - below.slack.
  struct Point {
    Pair below, above;
    double multiplier;
  };

  // Leaves its best rows in `best_rows_`.
  void Iterate(Subproblem& problem, double tolerance, Executor& executor);
  void Start(const Subproblem& problem);
  void SetSprings(Subproblem& problem) const;
  // Returns the longest step that keeps all pairs positive, up to 1.
  double FindSteps(const Subproblem& problem);
  double MeanProduct(double length) const;
  void ChooseSides(Subproblem& problem) const;

  std::vector<Point> points_;
  std::vector<Subproblem::Row> best_rows_;
};

}  // namespace trmpc
