#pragma once

#include <cstdint>
#include <optional>

#include "core/refinement/interior_point.h"
#include "core/refinement/merit.h"
#include "core/refinement/solution.h"

namespace trmpc {

// Sequential quadratic programming by multiple shooting. A pass linearises the problem around a
// trajectory, solves the convex Subproblem, and rolls its policy out at several step lengths. The
// best by an exact penalty is the next trajectory. Levenberg-Marquardt damping follows the length.
class Sqp {
 public:
  struct Task {
    const Envelope& envelope;
    Executor& executor;
    double leap_weight;
    int passes;
    // It stops at a gain below this share of the cost's variation, which grows by a factor a pass.
    double tolerance;
    double loosening;
    Score rival = {};  // It gives up once this is out of reach.
  };

  Sqp(const Sizes& size, Derivatives& derivatives);
  static int64_t MemoryBound(const Sizes& size);

  ForwardPass& forward() { return forward_; }
  std::span<const double> start() const { return forward_.start(); }
  Scales& scales() { return problem_.scales; }

  // Goes on from a lane of the last forward pass, and from the multipliers, gains and damping of
  // `solution`. That ends as the best plan seen which obeys the dynamics. False if time ran out.
  bool Run(const Task& task, int lane, Solution& solution);

 private:
  struct Step {
    double length = 0;  // 0 if none was good
    double predicted = 0, gain = 0;
    bool damped = false;  // Damping, more than the model, kept it short.
  };

  void Adopt(int lane);
  void Keep(const Task& task, int lane, double slack, Solution& solution);
  void Linearize(const Solution& solution);
  void SolveSubproblem(const Task& task, double tolerance, Solution& solution);
  void ReadPolicy(Solution& solution);
  Step SearchLine(const Task& task, double tolerance, Solution& solution);
  void AdaptDamping(const Step& step, double& damping) const;

  Sizes size_;
  Derivatives& derivatives_;
  ForwardPass forward_;
  Subproblem problem_;
  InteriorPoint interior_point_;
  Merit merit_;
  Trajectory trajectory_;
  std::vector<double> plan_, feedforward_;
  Policy policy_;  // Around the trajectory
  AlignedVector<double> results_;
  std::vector<Subproblem::Row> saved_rows_;
};

}  // namespace trmpc
