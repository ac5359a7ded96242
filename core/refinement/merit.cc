#include "core/refinement/merit.h"

#include <algorithm>
#include <cmath>

#include "core/base/limits.h"

namespace trmpc {
namespace {

using EdgeKind = Sparsity::EdgeKind;

// A weight below twice the multiplier lets a full step along a curved edge pass.
constexpr double kOwnShare = 1.3, kFamilyShare = 0.2;
// For a constraint that the step does not meet on its way: breaking it by as much as the step moves
// it costs so many times the gain.
constexpr double kUnforeseen = 10;

bool IsBroken(EdgeKind kind, double value) {
  return Breach(kind, value, 0) > (kind == EdgeKind::kEquality ? kEqualityTolerance : 0);
}

}  // namespace

Merit::Merit(const Sizes& size)
    : size_(size),
      weights_(size.At(size.sparsity.constraints)),
      margins_(weights_.size()),
      largest_multipliers_(size.sparsity.constraints),
      largest_changes_(size.sparsity.constraints),
      pinned_(size.horizon + 1) {
  for (int edge = 0; edge < size.sparsity.constraints; ++edge) {
    if (size.sparsity.edges[edge] == EdgeKind::kEquality) equalities_.push_back(edge);
  }
}

void Merit::SetMargins(const Trajectory& trajectory, std::span<const double> results, double share,
                       bool keep) {
  const Sparsity& sparsity = size_.sparsity;
  for (int step = 0; step <= size_.horizon && !equalities_.empty(); ++step) {
    pinned_[step] = std::ranges::any_of(
        equalities_, [&](int edge) { return std::isfinite(results[size_.At(edge, step)]); });
  }
  size_t slope = 0;
  for (int edge = 0; edge < sparsity.constraints; ++edge) {
    double largest = 0, worst = 0, terms = 0;
    int nearest = 0;
    const double* values = &results[size_.At(edge)];
    for (int step = 0; step <= size_.horizon; ++step) {
      if (!std::isfinite(values[step])) continue;
      largest = std::max(largest, std::abs(values[step]));
      worst = std::max(worst, values[step]);
      if (!(values[step] < values[nearest])) nearest = step;
    }
    for (; slope < sparsity.edge_slopes.size() && sparsity.edge_slopes[slope].of == edge; ++slope) {
      const int row = size_.VariableRow(sparsity.edge_slopes[slope].by);
      terms += std::abs(results[size_.At(sparsity.edge_slopes_at() + slope, nearest)] *
                        trajectory.rows[size_.At(row, nearest)]);
    }
    const double rounding = 1e-12 * terms + 1e-10 * largest;
    for (int step = 0; step <= size_.horizon; ++step) {
      double& margin = margins_[size_.At(edge, step)];
      if (sparsity.edges[edge] == EdgeKind::kEquality) {
        margin = std::max(rounding, kEqualityTolerance / 4);
      } else {
        margin = pinned_[step] ? rounding : std::max(rounding + share * worst, keep ? margin : 0);
      }
    }
  }
}

void Merit::SetWeights(const Subproblem& problem, std::span<const double> results, double gain,
                       double urgency) {
  const Sparsity& sparsity = size_.sparsity;
  const auto is_constraint = [&](const Subproblem::Row& row) {
    return row.family < sparsity.constraints;
  };
  std::ranges::fill(largest_multipliers_, 0);
  std::ranges::fill(largest_changes_, 0);
  for (const Subproblem::Row& row : problem.rows) {
    if (!is_constraint(row)) continue;
    double &multiplier = largest_multipliers_[row.family], &change = largest_changes_[row.family];
    if (row.side != Subproblem::Row::Side::kBelow)
      multiplier = std::max(multiplier, std::abs(row.multiplier));
    change = std::max(change, std::abs(row.reached - row.value));
  }

  penalty_ = relief_ = 0;
  int broken = 0;
  for (int edge = 0; edge < sparsity.constraints; ++edge) {
    double weight = largest_multipliers_[edge] > 0 ? kFamilyShare * largest_multipliers_[edge]
                    : largest_changes_[edge] > 0   ? kUnforeseen * gain / largest_changes_[edge]
                                                   : 0;
    weight *= urgency;
    std::fill_n(&weights_[size_.At(edge)], size_.stride, weight);
    for (int step = 0; step <= size_.horizon; ++step) {
      const double value = results[size_.At(edge, step)];
      if (weight > 0)
        penalty_ += weight * Breach(sparsity.edges[edge], value, margins_[size_.At(edge, step)]);
      broken += IsBroken(sparsity.edges[edge], value);
    }
  }
  for (const Subproblem::Row& row : problem.rows) {
    if (!is_constraint(row)) continue;
    const EdgeKind kind = sparsity.edges[row.family];
    const double own = urgency * kOwnShare * std::abs(row.multiplier),
                 before = Breach(kind, row.value, 0);
    const double weight = weights_[size_.At(row.family, row.step)] += own;
    penalty_ += own * before;
    relief_ += weight * (before - Breach(kind, row.reached, 0));
    const double margin =
        kind == EdgeKind::kEquality ? 0 : margins_[size_.At(row.family, row.step)];
    const bool gives_way = std::abs(row.multiplier) > row.upper / 2;
    broken += (gives_way && IsBroken(kind, row.reached - margin)) -
              IsBroken(kind, results[size_.At(row.family, row.step)]);
  }
  mendable_ = broken == 0;
}

}  // namespace trmpc
