#include "core/refinement/interior_point.h"

#include <algorithm>
#include <cmath>

#include "core/refinement/active_set.h"

namespace trmpc {
namespace {

constexpr int kMostIterations = 60;
constexpr double kToBoundary = 0.995;
constexpr double kLeastCompliance = 1e-11;  // Of a row's own; stiffer springs only add rounding.
constexpr double kLateProduct = 1e-11, kLeastProduct = 1e-18;  // Of the first
constexpr int kPolishes = 2;

}  // namespace

InteriorPoint::InteriorPoint(const Sizes& size) {
  points_.reserve(static_cast<size_t>(size.families()) * (size.horizon + 1));
  best_rows_.reserve(points_.capacity());
}

int64_t InteriorPoint::MemoryBound(const Sizes& size) {
  return size.At(size.families()) * (sizeof(Point) + sizeof(Subproblem::Row));
}

void InteriorPoint::Start(const Subproblem& problem) {
  const double product = problem.scales.cost;
  points_.clear();
  for (const Subproblem::Row& row : problem.rows) {
    const double scale = problem.scales.families[row.family], width = row.upper - row.lower;
    const bool above = row.upper == 0, equality = row.lower < 0 && row.upper > 0;
    const double away = scale + std::max(above ? row.value : -row.value, 0.0);
    const double near = equality ? width / 2 : std::min(product / away, width / 2);
    const Pair close{product / near, near}, far{product / (width - near), width - near};
    points_.push_back(above ? Point{far, close, row.upper - near}
                            : Point{close, far, row.lower + near});
  }
}

void InteriorPoint::SetSprings(Subproblem& problem) const {
  for (size_t i = 0; i < points_.size(); ++i) {
    const auto& [below, above, multiplier] = points_[i];
    Subproblem::Row& row = problem.rows[i];
    row.base = multiplier;
    row.rest = 0;
    row.stiffness = 1 / (below.slack / below.room + above.slack / above.room +
                         kLeastCompliance * problem.scales.Compliance(row.family));
  }
}

double InteriorPoint::FindSteps(const Subproblem& problem) {
  double length = 1;
  const auto find = [&](Pair& pair, double room_step) {
    pair.room_step = room_step;
    pair.slack_step = (pair.target - pair.slack * room_step) / pair.room - pair.slack;
    if (pair.room + length * room_step < 0) length = -pair.room / room_step;
    if (pair.slack + length * pair.slack_step < 0) length = -pair.slack / pair.slack_step;
  };
  for (size_t i = 0; i < points_.size(); ++i) {
    const Subproblem::Row& row = problem.rows[i];
    const double step = row.stiffness * (row.reached - row.rest);
    find(points_[i].below, step);
    find(points_[i].above, -step);
  }
  return length;
}

double InteriorPoint::MeanProduct(double length) const {
  double sum = 0;
  for (const Point& point : points_) {
    for (const Pair* pair : {&point.below, &point.above})
      sum += (pair->slack + length * pair->slack_step) * (pair->room + length * pair->room_step);
  }
  return sum / (2 * points_.size());
}

// Of each pair, the one that the predictor shrinks faster is the one that ends at 0.
void InteriorPoint::ChooseSides(Subproblem& problem) const {
  using Side = Subproblem::Row::Side;
  const auto has_slack = [](const Pair& pair) { return pair.room_step < -0.5 * pair.room; };
  for (size_t i = 0; i < points_.size(); ++i) {
    problem.rows[i].side = has_slack(points_[i].below)   ? Side::kBelow
                           : has_slack(points_[i].above) ? Side::kAbove
                                                         : Side::kOn;
  }
}

void InteriorPoint::Solve(Subproblem& problem, double tolerance, Executor& executor) {
  if (problem.rows.empty()) return problem.Solve();
  Iterate(problem, tolerance, executor);
  // This puts the plan exactly on its edges, and gives the next pass a clean guess. Where rows say
  // the same, their multipliers have grown to cancel each other; from 0 they do not.
  problem.rows = best_rows_;
  for (Subproblem::Row& row : problem.rows) row.multiplier = 0;
  const bool polished = SolveByActiveSet(problem, kPolishes, tolerance);
  if (polished) return;
  problem.rows = best_rows_;
  problem.Solve();
}

void InteriorPoint::Iterate(Subproblem& problem, double tolerance, Executor& executor) {
  Start(problem);
  double least_error = INFINITY;
  for (int iteration = 0; iteration < kMostIterations; ++iteration) {
    for (Point& point : points_) point.below.target = point.above.target = 0;
    SetSprings(problem);
    problem.Solve();
    const double reach = FindSteps(problem), product = MeanProduct(0);
    ChooseSides(problem);

    const double centre = product * std::pow(std::min(MeanProduct(reach) / product, 1.0), 3);
    // A predictor that is blocked at once says little of the second-order term.
    const double trust = std::min(1.0, 4 * reach * reach + reach);
    for (size_t i = 0; i < points_.size(); ++i) {
      auto& [below, above, multiplier] = points_[i];
      for (Pair* pair : {&below, &above})
        pair->target = centre - trust * pair->slack_step * pair->room_step;
      problem.rows[i].rest = above.target / above.room - below.target / below.room;
    }
    problem.Resolve();
    const bool last = IsSolved(problem, tolerance) || iteration + 1 == kMostIterations ||
                      !(product > kLeastProduct * problem.scales.cost) || executor.OutOfTime();
    // Near the end rounding can take over, and the last point need not be the best.
    if (last || product < kLateProduct * problem.scales.cost) {
      const double error = problem.Error();
      if (error < least_error || std::isinf(least_error)) best_rows_ = problem.rows;
      least_error = std::min(least_error, error);
    }
    if (last) return;

    const double length = kToBoundary * FindSteps(problem);
    for (Point& point : points_) {
      point.multiplier += length * point.below.room_step;
      for (Pair* pair : {&point.below, &point.above}) {
        pair->slack += length * pair->slack_step;
        pair->room += length * pair->room_step;
      }
    }
  }
}

}  // namespace trmpc
