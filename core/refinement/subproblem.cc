#include "core/refinement/subproblem.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/base/limits.h"
#include "core/refinement/smoothing.h"

namespace trmpc {
namespace {

constexpr double kLeastPivot = 1e-10;  // As a share of a control's usual curvature

size_t MostSlopes(const Sizes& size) {
  return (size.sparsity.edge_slopes.size() + size_t{6} * size.controls) * (size.horizon + 1);
}

Riccati::Reach ReachOf(const Envelope::Control& control, std::span<const double> plan) {
  constexpr double kFarOfUsed = 1e3, kFarOfUnused = 1e9;
  const double range = std::max(control.upper - control.lower, 1 / kMaxMagnitude);
  const auto [least, most] = std::ranges::minmax(plan);
  const double size = std::max({-least, most, 1.0});
  if (!StandsInForNoBound(range, size)) return {range, range};
  return {size, std::min(range, size > 1 ? kFarOfUsed * size : kFarOfUnused)};
}

double Penalty(const Subproblem::Row& row, double value) {
  return value * (value > 0 ? row.upper : row.lower);
}

}  // namespace

Subproblem::Subproblem(const Sizes& size)
    : scales(size),
      size_(size),
      places_(size.states + 2 * size.controls),
      edge_starts_(size.edges() + 1),
      curvature_(size.sparsity.curvatures, static_cast<int>(places_.size()), size.stride),
      riccati_(size.states + size.controls, size.controls, size.horizon),
      gradient_(riccati_.gradient.size()),
      leap_curvatures_(size.At(size.controls)),
      compliances_(size.families()),
      row_counts_(size.families()),
      travels_(places_.size()),
      reach_(size.controls),
      step_starts_(size.horizon + 2) {
  rows.reserve(static_cast<size_t>(size.families()) * (size.horizon + 1));
  squared_moves_.reserve(rows.capacity());
  slopes_.reserve(MostSlopes(size));
  const Sparsity& sparsity = size.sparsity;
  const auto is_previous = [&](int variable) { return variable >= size.states + size.controls; };
  needs_previous_ = std::ranges::any_of(sparsity.slopes, is_previous) ||
                    std::ranges::any_of(sparsity.dynamics, is_previous, &Sparsity::Entry::by) ||
                    std::ranges::any_of(sparsity.edge_slopes, is_previous, &Sparsity::Entry::by);
  std::vector<bool> reads_state(size.edges());
  for (const auto [edge, variable] : sparsity.edge_slopes) {
    ++edge_starts_[edge + 1];
    if (variable < size.states) reads_state[edge] = true;
    // Such a constraint holds at the end too, where the last control is the previous one.
    needs_previous_ |= edge < sparsity.constraints && reads_state[edge] && variable >= size.states;
  }
  std::partial_sum(edge_starts_.begin(), edge_starts_.end(), edge_starts_.begin());
}

int64_t Subproblem::MemoryBound(const Sizes& size) {
  const int64_t variables = size.states + 2 * size.controls;
  return Riccati::MemoryBound(size.states + size.controls, size.controls, size.horizon) +
         size.At(size.families()) * (sizeof(Row) + sizeof(double)) +
         MostSlopes(size) * sizeof(Slope) +
         (size.stride / 2 + 2 * kMaxLanes) * variables * (variables + 4) * sizeof(double);
}

void Subproblem::Arrange(bool with_previous) {
  const int n = size_.states, m = size_.controls, observed = n + (with_previous ? m : 0);
  if (observed == riccati_.observed) return;
  riccati_.Arrange(observed);
  std::ranges::fill(travels_, 0);
  std::iota(places_.begin(), places_.begin() + n, 0);
  for (int c = 0; c < m; ++c) {
    places_[n + c] = observed + c;
    places_[n + m + c] = n + c;
    for (int step = 0; step < size_.horizon && with_previous; ++step)
      riccati_.Dynamics(step, n + c)[observed + c] = 1;
  }
}

void Subproblem::Build(const Task& task) {
  const Sparsity& sparsity = size_.sparsity;
  const std::span<const Envelope::Control> controls = task.envelope.controls();
  Arrange(needs_previous_ || task.leap_weight > 0 ||
          std::ranges::any_of(controls, [](const Envelope::Control& control) {
            return std::isfinite(control.fall) || std::isfinite(control.rise);
          }));
  for (int c = 0; c < size_.controls; ++c) {
    const bool fixed = controls[c].frozen || !controls[c].levels.empty();
    riccati_.first_free[c] = fixed ? size_.horizon : controls[c].first_free;
    reach_[c] = ReachOf(controls[c], {&task.trajectory.rows[size_.At(size_.ControlRow(c))],
                                      static_cast<size_t>(size_.horizon)});
  }
  for (int v = 0; v < size_.states + size_.controls; ++v) {
    const auto [least, most] = std::ranges::minmax(
        std::span(task.trajectory.rows).subspan(size_.At(size_.VariableRow(v)), size_.horizon + 1));
    travels_[places_[v]] = most - least;
  }
  SetDynamics(task);
  curvature_.Update(task.results.data() + size_.At(sparsity.curvatures_at()), size_.horizon + 1);
  std::ranges::fill(gradient_, 0);
  std::ranges::fill(leap_curvatures_, 0);
  rows.clear();
  slopes_.clear();
  for (int step = 0; step <= size_.horizon; ++step) {
    for (int i = 0; i < sparsity.slopes.size(); ++i) {
      gradient_[riccati_.At(step) + places_[sparsity.slopes[i]]] =
          task.results[size_.At(sparsity.slopes_at() + i, step)];
    }
    AddEdges(task, step);
    if (step < size_.horizon) AddLimits(task, step);
    if (step < size_.horizon && task.leap_weight > 0) AddLeaps(task, step);
    step_starts_[step + 1] = static_cast<int>(rows.size());
  }
}

void Subproblem::SetDynamics(const Task& task) {
  const Sparsity& sparsity = size_.sparsity;
  const double* values = task.results.data() + size_.At(sparsity.dynamics_at());
  const size_t step_size = riccati_.At(riccati_.observed);
  for (const auto [state, variable] : sparsity.dynamics) {
    double* place = riccati_.Dynamics(0, state) + places_[variable];
    for (int step = 0; step < size_.horizon; ++step) place[step * step_size] = values[step];
    values += size_.stride;
  }
  riccati_.has_gaps = task.trajectory.has_gaps;
  for (int step = 0; step < size_.horizon && riccati_.has_gaps; ++step) {
    for (int i = 0; i < size_.states; ++i)
      riccati_.gaps[riccati_.At(step) + i] = task.trajectory.gaps[size_.At(i, step)];
  }
}

void Subproblem::AddLeaps(const Task& task, int step) {
  const auto input = [&](int row) { return task.trajectory.rows[size_.At(row, step)]; };
  for (int c = 0; c < size_.controls; ++c) {
    const double unit = task.envelope.controls()[c].inverse_range;
    const double leap = Leap(input(size_.ControlRow(c)) - input(size_.PreviousRow(c)), unit);
    if (leap == 0) continue;
    gradient_[riccati_.At(step) + riccati_.observed + c] += task.leap_weight * leap * unit;
    gradient_[riccati_.At(step) + size_.states + c] -= task.leap_weight * leap * unit;
    leap_curvatures_[size_.At(c, step)] = task.leap_weight * unit * unit;
  }
}

void Subproblem::AddEdges(const Task& task, int step) {
  const Sparsity& sparsity = size_.sparsity;
  const auto result = [&](int row) { return task.results[size_.At(row, step)]; };
  for (int edge = 0; edge < size_.edges(); ++edge) {
    if (!std::isfinite(result(edge))) continue;
    Row row{edge, step, static_cast<int>(slopes_.size()), 0, result(edge), 0, INFINITY, 0};
    for (int i = edge_starts_[edge]; i < edge_starts_[edge + 1]; ++i) {
      const double slope = result(sparsity.edge_slopes_at() + i);
      int place = places_[sparsity.edge_slopes[i].by];
      if (slope == 0 || (step == 0 && place < riccati_.observed)) continue;
      if (step == size_.horizon && place >= riccati_.observed) {
        if (riccati_.observed == size_.states) continue;
        place -= size_.controls;
      }
      slopes_.push_back({place, slope});
    }
    row.end = static_cast<int>(slopes_.size());
    if (row.end == row.first) continue;
    if (edge >= sparsity.constraints) {
      const int at = sparsity.kink_slopes_at() + 2 * (edge - sparsity.constraints);
      row.lower = result(at);
      row.upper = result(at + 1);
      if (!(row.lower < row.upper)) continue;
    } else if (sparsity.edges[edge] == Sparsity::EdgeKind::kEquality) {
      row.lower = -INFINITY;
      row.tolerance = task.margins[size_.At(edge, step)];
    } else {
      row.value += task.margins[size_.At(edge, step)];
      row.tolerance = 0.9 * task.margins[size_.At(edge, step)];
    }
    rows.push_back(row);
  }
}

void Subproblem::AddLimits(const Task& task, int step) {
  for (int c = 0; c < size_.controls; ++c) {
    if (step < riccati_.first_free[c]) continue;
    const Envelope::Control& control = task.envelope.controls()[c];
    const double now = task.trajectory.rows[size_.At(size_.ControlRow(c), step)];
    const double change = now - task.trajectory.rows[size_.At(size_.PreviousRow(c), step)];
    const auto add = [&](int limit, double sign, double from, double to) {
      if (!(std::abs(to) < kMaxMagnitude)) return;
      const int first = static_cast<int>(slopes_.size());
      slopes_.emplace_back(riccati_.observed + c, sign);
      if (limit >= Sizes::kRise) slopes_.emplace_back(size_.states + c, -sign);
      // The rollout clips what is left.
      const double tolerance = 1e-12 * (std::abs(now) + std::abs(to) + 1e-3 * reach_[c].near);
      rows.emplace_back(size_.LimitFamily(c, limit), step, first, static_cast<int>(slopes_.size()),
                        sign * (from - to), 0, INFINITY, tolerance);
    };
    const bool first = step == control.first_free;
    add(Sizes::kUpper, 1, now, first ? control.first_upper : control.upper);
    add(Sizes::kLower, -1, now, first ? control.first_lower : control.lower);
    if (first) continue;
    add(Sizes::kRise, 1, change, control.rise);
    add(Sizes::kFall, -1, change, control.fall);
  }
}

void Subproblem::AddCurvature(int step, double* matrix, bool with_rows) const {
  const auto at = [&](int i, int j) -> double& { return matrix[riccati_.At(i) + j]; };
  curvature_.ForEachAt(step, [&](int of, int by, double value) {
    at(places_[of], places_[by]) += value;
    if (of != by) at(places_[by], places_[of]) += value;
  });
  for (int c = 0; c < size_.controls; ++c) {
    const int now = riccati_.observed + c, before = size_.states + c;
    if (with_rows) at(now, now) += damping * scales.curvatures[c];
    const double leap = leap_curvatures_[size_.At(c, step)];
    if (leap == 0) continue;
    at(now, now) += leap;
    at(before, before) += leap;
    at(now, before) -= leap;
    at(before, now) -= leap;
  }
  for (int r = step_starts_[step]; with_rows && r < step_starts_[step + 1]; ++r) {
    const Row& row = rows[r];
    if (row.stiffness == 0) continue;
    for (int i = row.first; i < row.end; ++i) {
      const double factor = row.stiffness * slopes_[i].value;
      for (int j = row.first; j < row.end; ++j)
        at(slopes_[i].place, slopes_[j].place) += factor * slopes_[j].value;
    }
  }
}

void Subproblem::SetGradient() {
  std::copy_n(gradient_.begin(), riccati_.At(size_.horizon + 1), riccati_.gradient.begin());
  for (const Row& row : rows) {
    const double force = row.base + row.stiffness * (row.value - row.rest);
    if (force == 0) continue;
    double* gradient = &riccati_.gradient[riccati_.At(row.step)];
    for (int i = row.first; i < row.end; ++i)
      gradient[slopes_[i].place] += force * slopes_[i].value;
  }
}

double Subproblem::Change(const Row& row) const {
  const double* move = &riccati_.minimum[riccati_.At(row.step)];
  double change = 0;
  for (int i = row.first; i < row.end; ++i) change += slopes_[i].value * move[slopes_[i].place];
  return change;
}

void Subproblem::ReadRows() {
  for (Row& row : rows) {
    row.reached = row.value + Change(row);
    row.multiplier = row.base + row.stiffness * (row.reached - row.rest);
  }
}

void Subproblem::Solve() {
  for (int c = 0; c < size_.controls; ++c)
    riccati_.least_pivots[c] = kLeastPivot * scales.curvatures[c];
  SetGradient();
  riccati_.Factor([&](int step, double* matrix) { AddCurvature(step, matrix, true); });
  ReadRows();
}

void Subproblem::Resolve() {
  SetGradient();
  riccati_.Resolve();
  ReadRows();
}

double Subproblem::Travel(const Row& row) const {
  double travel = 0;
  for (int i = row.first; i < row.end; ++i)
    travel += std::abs(slopes_[i].value) * travels_[slopes_[i].place];
  return travel;
}

double Subproblem::Error() const {
  double error = 0;
  for (const Row& row : rows) {
    const double allowed = std::clamp(row.multiplier, row.lower, row.upper);
    if (const double excess = std::abs(row.multiplier - allowed); excess != 0) {
      // What letting go of the row would gain. The scales may date from another trajectory.
      constexpr double kShareOfTravel = 0.01;
      error +=
          excess * std::max(excess * scales.Compliance(row.family), kShareOfTravel * Travel(row));
    }
    const double beyond = std::abs(row.reached) - row.tolerance;
    if (!(beyond <= 0))
      error += beyond * (row.reached > 0 ? row.upper - allowed : allowed - row.lower);
  }
  return error;
}

double Subproblem::SmoothChange() const {
  double linear = 0, square = 0;
  for (int step = 0; step <= size_.horizon; ++step) {
    const double* move = &riccati_.minimum[riccati_.At(step)];
    linear += std::inner_product(move, move + riccati_.observed + size_.controls,
                                 &gradient_[riccati_.At(step)], 0.0);
    curvature_.ForEachAt(step, [&](int of, int by, double value) {
      square += (of == by ? 1 : 2) * value * move[places_[of]] * move[places_[by]];
    });
    for (int c = 0; c < size_.controls; ++c) {
      if (const double leap = leap_curvatures_[size_.At(c, step)]; leap > 0)
        square += leap * std::pow(Move(step, c) - move[size_.states + c], 2);
    }
  }
  return linear + square / 2;
}

double Subproblem::CostChange() const {
  double change = SmoothChange();
  for (const Row& row : rows) {
    if (IsKink(row)) change += Penalty(row, row.reached) - Penalty(row, row.value);
  }
  return change;
}

double Subproblem::SquaredMove() const {
  double sum = 0;
  for (int step = 0; step < size_.horizon; ++step) {
    for (int c = 0; c < size_.controls; ++c)
      sum += scales.curvatures[c] * Move(step, c) * Move(step, c);
  }
  return sum;
}

}  // namespace trmpc
