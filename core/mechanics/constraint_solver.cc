#include "core/mechanics/constraint_solver.h"

#include <algorithm>

#include "core/graph/loop.h"

namespace trmpc::mechanics {
namespace {

using RowKind = JointConstraint::Kind;

constexpr int kFullSteps = 6;

// The weight of each edge that pushes: those along the normal, then two for each friction row.
Reals EdgeWeights(const Contact& contact, std::span<const Real> acceleration) {
  const Real normal = contact.normal.Residual(acceleration);
  Reals weights = {Where(normal < 0, contact.weight * contact.normal_edges, 0)};
  for (const Row& row : contact.frictions) {
    const Real sliding = row.Residual(acceleration);
    weights.push_back(Where(normal + sliding < 0, contact.weight, 0));
    weights.push_back(Where(normal - sliding < 0, contact.weight, 0));
  }
  return weights;
}

Real LimitWeight(const JointConstraint& limit, std::span<const Real> acceleration) {
  return Where(limit.bound * limit.row.Residual(acceleration) < 0, limit.weight, 0);
}

// The sign of a sliding row's force, or 0 while it sticks. One that has just reversed sticks
// first, or it could flip for ever.
Real Slip(const JointConstraint& friction, std::span<const Real> acceleration, Real last) {
  const Real force = -friction.weight * friction.row.Residual(acceleration);
  return Where((Abs(force) < friction.bound) | (force * last < 0), 0, SideOf(force));
}

// matrix * a = right, with the constraints' present pieces.
struct System {
  void Add(const Row& row, Real weight, Real applies) {
    const Row* const rows[] = {&row};
    Reals weighted = row.jacobian;
    for (Real& entry : weighted) entry = entry * weight;
    Add(rows, {&weighted, 1}, applies);
  }

  void Add(const Contact& contact, const Reals& weights) {
    std::vector<const Row*> rows = {&contact.normal};
    for (const Row& row : contact.frictions) rows.push_back(&row);
    Reals sums = {weights[0]}, differences = {0};
    for (size_t k = 1; k < rows.size(); ++k) {
      sums.push_back(weights[2 * k - 1] + weights[2 * k]);
      differences.push_back(weights[2 * k - 1] - weights[2 * k]);
      sums[0] += sums[k];
    }
    std::vector<Reals> weighted(rows.size(), Reals(right.size()));
    for (size_t i = 0; i < right.size(); ++i) {
      for (size_t k = 0; k < rows.size(); ++k) {
        weighted[k][i] = sums[k] * rows[k]->jacobian[i];
        weighted[k][i] += differences[k] * rows[0]->jacobian[i];
        weighted[0][i] += differences[k] * rows[k]->jacobian[i];
      }
    }
    Add(rows, weighted, contact.applies);
  }

  // Adds weighted^T * rows.
  void Add(std::span<const Row* const> rows, std::span<const Reals> weighted, Real applies) {
    const auto add = [&](Real& entry, int i, auto column) {
      Real sum = entry;
      for (size_t k = 0; k < rows.size(); ++k) sum += weighted[k][i] * column(*rows[k]);
      entry = SeldomChange(applies, sum, entry);
    };
    std::vector<int> moved;
    for (int i = 0; i < matrix.size(); ++i) {
      if (std::ranges::all_of(rows, [&](const Row* row) { return row->jacobian[i].IsZero(); }))
        continue;
      moved.push_back(i);
      for (const int j : moved)
        add(matrix(i, j), i, [&](const Row& row) { return row.jacobian[j]; });
      add(right[i], i, [](const Row& row) { return row.target; });
    }
  }

  SymmetricMatrix matrix;
  Reals right;
};

// One step of Newton's method. Its variables are the acceleration, each friction row's slip, and
// the steps so far.
Round Iterate(const Mechanism& mechanism, const Constraints& constraints, System system,
              const Reals& variables) {
  const std::span<const Real> last = std::span(variables).first(mechanism.dofs);
  auto slip = variables.begin() + mechanism.dofs;
  Reals pieces;
  for (const JointConstraint& constraint : constraints.on_joints) {
    Real& piece = pieces.emplace_back();
    if (constraint.kind == RowKind::kLimit) {
      system.Add(constraint.row, piece = LimitWeight(constraint, last), constraint.applies);
    } else if (constraint.kind == RowKind::kFriction) {
      piece = *slip++;
      system.Add(constraint.row, Where(piece, 0, constraint.weight), 1);
      for (int i = 0; i < mechanism.dofs; ++i)
        system.right[i] += piece * (constraint.bound * constraint.row.jacobian[i]);
    }
    mechanism.check_size();
  }
  std::vector<Reals> edges;
  for (const Contact& contact : constraints.contacts) {
    system.Add(contact, edges.emplace_back(EdgeWeights(contact, last)));
    mechanism.check_size();
  }

  const Reals next = Factors(system.matrix, mechanism.check_size).Solve(system.right);
  Real change;
  for (size_t i = 0; i < pieces.size(); ++i) {
    const JointConstraint& constraint = constraints.on_joints[i];
    if (constraint.kind == RowKind::kCoupling) continue;
    const bool is_limit = constraint.kind == RowKind::kLimit;
    const Real piece = is_limit ? LimitWeight(constraint, next) : Slip(constraint, next, pieces[i]);
    change = SeldomChange(constraint.applies, change + Abs(piece - pieces[i]), change);
  }
  for (size_t i = 0; i < edges.size(); ++i) {
    const Reals weights = EdgeWeights(constraints.contacts[i], next);
    Real own;
    for (size_t k = 0; k < weights.size(); ++k) own += Abs(weights[k] - edges[i][k]);
    change = SeldomChange(constraints.contacts[i].applies, change + own, change);
  }

  const Real again = 0 < change, steps = variables.back();
  const Real late = Max(steps - kFullSteps, 0);
  const Real kept = Where(again & (kFullSteps <= steps), 1 - 0.5 / (1 + 0.1 * late), 0);
  Reals values;
  for (int i = 0; i < mechanism.dofs; ++i) values.push_back(next[i] + kept * (last[i] - next[i]));
  for (size_t i = 0; i < pieces.size(); ++i) {
    if (constraints.on_joints[i].kind != RowKind::kFriction) continue;
    values.push_back(Slip(constraints.on_joints[i], values, pieces[i]));
  }
  values.push_back(steps + 1);
  return {NodesOf(*mechanism.graph, values), again.In(*mechanism.graph)};
}

}  // namespace

Reals SolveConstraints(const Mechanism& mechanism, const Constraints& constraints,
                       SymmetricMatrix mass, Reals forces, std::span<const Real> guess) {
  System system{std::move(mass), std::move(forces)};
  Reals start(guess.begin(), guess.end());
  bool is_linear = constraints.contacts.empty();
  for (const JointConstraint& constraint : constraints.on_joints) {
    if (constraint.kind == RowKind::kCoupling) system.Add(constraint.row, constraint.weight, 1);
    if (constraint.kind == RowKind::kFriction) start.push_back(Slip(constraint, guess, 0));
    is_linear &= constraint.kind == RowKind::kCoupling;
    mechanism.check_size();
  }
  if (is_linear) return Factors(system.matrix, mechanism.check_size).Solve(system.right);

  start.emplace_back(0);
  Graph& graph = *mechanism.graph;
  std::vector<NodeId> results =
      Repeat(graph, Input::kSolverVariable, NodesOf(graph, start), mechanism.iterations,
             [&](std::span<const NodeId> variables) {
               return Iterate(mechanism, constraints, system, RealsOf(graph, variables));
             });
  results.resize(mechanism.dofs);
  return RealsOf(graph, results);
}

Vec3 ForceOf(const Contact& contact, std::span<const Real> acceleration) {
  const auto push = [&](Real residual) { return contact.weight * Max(-residual, 0); };
  const Real normal = contact.normal.Residual(acceleration);
  Real total = push(normal) * contact.normal_edges;
  Vec3 force;
  for (size_t k = 0; k < contact.frictions.size(); ++k) {
    const Real sliding = contact.frictions[k].Residual(acceleration);
    const Real forth = push(normal + sliding), back = push(normal - sliding);
    total += forth + back;
    force += contact.pushes[k + 1] * (forth - back);
  }
  return force + contact.pushes[0] * total;
}

}  // namespace trmpc::mechanics
