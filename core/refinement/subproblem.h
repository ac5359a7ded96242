#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/refinement/convex_curvature.h"
#include "core/refinement/riccati.h"
#include "core/refinement/scales.h"

namespace trmpc {

// The convex quadratic program for a change of a trajectory. Every constraint, limit and kink at
// one step is a row, which adds max(lower * value, upper * value) to the cost. A constraint has
// slopes so steep that it holds if it can.
class Subproblem {
 public:
  struct Row {
    int family;
    int step;
    int first, end;  // Its slopes
    double value;    // Before the change
    double lower, upper;
    double tolerance;  // A value this far beyond 0 counts as 0.

    // A solver stands a spring in for the row: multiplier = base + stiffness * (reached - rest).
    double base = 0, stiffness = 0, rest = 0;
    double reached = 0, multiplier = 0;
    enum class Side : uint8_t { kBelow, kOn, kAbove } side = Side::kBelow;
  };
  struct Task {
    const Envelope& envelope;
    const Trajectory& trajectory;
    std::span<const double> results;  // Of Derivatives::Linearize, all finite but absent edges
    std::span<const double> margins;  // By which each constraint is to hold
    double leap_weight;
  };

  explicit Subproblem(const Sizes& size);
  static int64_t MemoryBound(const Sizes& size);

  void Build(const Task& task);

  // Measures the scales, by how far the rows move when the controls move at random as freely as
  // the cost lets them. It drops rows that cannot move, and caps the slopes of constraints.
  void Survey();

  // Minimises with springs for the rows. Resolve needs the same stiffnesses as the last Solve.
  void Solve();
  void Resolve();

  // Of that minimum. The error bounds, in units of cost, how far it is from the program's.
  double Error() const;
  double CostChange() const;   // By the model, with the kinks and without damping
  double SquaredMove() const;  // What a damping of 1 charges for it, twice
  double Move(int step, int control) const {
    return riccati_.minimum[riccati_.At(step) + riccati_.observed + control];
  }

  bool IsKink(const Row& row) const {
    return row.family >= size_.sparsity.constraints && row.family < size_.edges();
  }
  Riccati& riccati() { return riccati_; }

  std::vector<Row> rows;
  Scales scales;
  double damping = 0;  // As a share of each control's curvature

 private:
  void Arrange(bool with_previous);
  void SetDynamics(const Task& task);
  void AddLeaps(const Task& task, int step);
  void AddEdges(const Task& task, int step);
  void AddLimits(const Task& task, int step);
  void AddCurvature(int step, double* matrix, bool with_rows) const;
  void SetGradient();
  void ReadRows();
  double Change(const Row& row) const;
  double Travel(const Row& row) const;
  double SmoothChange() const;
  void SurveyControls();
  void MeasureMoves();
  void SurveyRows();

  struct Slope {
    int place;  // Among a step's variables
    double value;
  };

  Sizes size_;
  bool needs_previous_ = false;
  std::vector<int> places_;       // Of each variable of Sparsity
  std::vector<int> edge_starts_;  // In Sparsity::edge_slopes
  ConvexCurvature curvature_;
  Riccati riccati_;
  std::vector<double> gradient_, leap_curvatures_;
  std::vector<double> squared_moves_;  // Of each row, in a survey
  std::vector<double> compliances_;    // Of each family, in a survey
  std::vector<int> row_counts_;
  std::vector<double> travels_;  // How far each variable ranges over the trajectory
  std::vector<Riccati::Reach> reach_;
  std::vector<Slope> slopes_;
  std::vector<int> step_starts_;  // In `rows`
};

}  // namespace trmpc
