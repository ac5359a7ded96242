#pragma once

#include <cstdint>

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

  explicit Sqp(const Sizes& size);
  static int64_t MemoryBound(const Sizes& size);

  // Call once a control step. No result depends on the steps before, which may be other robots'.
  void Begin(Derivatives& derivatives);

  ForwardPass& forward() { return forward_; }
  const ForwardPass& forward() const { return forward_; }

  // Goes on from a lane of the last forward pass, and from the multipliers, gains and damping of
  // `solution`. That ends as the best plan seen which obeys the dynamics. False if time ran out.
  bool Run(const Task& task, int lane, Solution& solution);
  // Of the last pass; see Riccati::Growth.
  double Growth() { return problem_.riccati().Growth(); }
  // The most that a pass of the last run promised and could not get at any length.
  double missed_gain() const { return missed_gain_; }

 private:
  struct Step {
    double length = 0;  // 0 if none was good
    double predicted = 0, gain = 0, squared_move = 0;
    bool had_gaps = false;
    bool damped = false;  // Damping, more than the model, kept it short.
  };
  struct Progress {
    double share;  // Task::tolerance by now
    double gained = 0;
    int failures = 0;  // In a row
    int repairs = 0;
    bool shortened = false;  // Some full step was refused.
  };
  // What a line search is to beat.
  struct Baseline {
    double merit, gap_price;
  };

  Step RunPass(const Task& task, const Step& last, Progress& progress, Solution& solution);
  void Linearize(const Solution& solution);
  void SolveSubproblem(const Task& task, double tolerance, Solution& solution);
  void ReadPolicy(Solution& solution);
  void AdoptNext();
  void AdaptDamping(const Step& step, double& damping) const;
  double Tolerance(const Progress& progress) const;
  bool HasSettled(const Step& step, const Progress& progress) const;
  bool NeedsRepair(const Task& task, const Progress& progress, const Solution& solution) const;

  // sqp_line_search.cc
  Step SearchLine(const Task& task, double tolerance, double urgency, Solution& solution);
  // Rolls out at these lengths, and makes a lane that gains more than `step` the next trajectory.
  void TryLengths(const Task& task, const ForwardPass::Numbers& lengths, const Baseline& baseline,
                  Step& step, Solution& solution);
  void CorrectForCurvature();
  bool Improves(const Task& task, int lane, double slack, const Totals& best) const;
  void Keep(const Trajectory& trajectory, Solution& solution) const;

  Sizes size_;
  Derivatives* derivatives_ = nullptr;
  ForwardPass forward_;
  Subproblem problem_;
  InteriorPoint interior_point_;
  Merit merit_;
  Trajectory trajectory_, next_, spare_;
  std::vector<double> plan_, feedforward_, correction_;
  Policy policy_;  // Around the trajectory
  AlignedVector<double> results_;
  double missed_gain_ = 0;
};

}  // namespace trmpc
