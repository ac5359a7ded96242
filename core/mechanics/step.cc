#include "core/mechanics/step.h"

#include <algorithm>

#include "core/graph/loop.h"
#include "core/mechanics/constraint_solver.h"

namespace trmpc::mechanics {
namespace {

Forces UnactuatedForces(const Kinematics& kinematics, const std::vector<Inertia>& inertias) {
  Forces forces(kinematics);
  forces.on_dofs = InertialForces(kinematics, inertias);
  AddPassiveForces(forces);
  return forces;
}

Reals Plus(std::span<const Real> a, std::span<const Real> b, Real factor) {
  Reals sum;
  for (size_t i = 0; i < a.size(); ++i) sum.push_back(a[i] + b[i] * factor);
  return sum;
}

Reals Scaled(std::span<const Real> a, Real factor) { return Plus(Reals(a.size()), a, factor); }

// From `state`, whose kinematics these are. `velocity` moves the positions.
State Advanced(const Kinematics& kinematics, const State& state, std::span<const Real> velocity,
               std::span<const Real> acceleration, std::span<const Real> rates, Real h) {
  return {Moved(kinematics.mechanism(), state.qpos, Scaled(velocity, h)),
          Plus(state.qvel, acceleration, h), NextActivations(kinematics, state.act, rates, h)};
}

// A free body without joints on it would gain energy as it tumbles, so its gyroscopic forces are
// implicit too.
void StabiliseLooseBody(const Dynamics& dynamics, const Joint& joint, Real h, Reals& acceleration) {
  const int first = joint.first_dof, last = first + 5;
  const std::vector<Dof>& dofs = dynamics.kinematics.dofs();
  if (std::ranges::count(dofs, last, &Dof::parent) > 0) return;
  const Inertia& inertia = dynamics.inertias[last];
  const Vec3 spin = dynamics.kinematics.MotionAfter(last).angular;
  const Spatial momentum = inertia * Spatial{spin};
  std::vector<Reals> rows(6, Reals(6));
  Reals right(6);
  for (int j = 0; j < 6; ++j) {
    const Vec3& nudge = dofs[first + j].axis.angular;
    const Spatial nudged = inertia * Spatial{nudge};
    const Spatial slope{Cross(nudge, momentum.angular, Cross(spin, nudged.angular)),
                        Cross(nudge, momentum.linear, Cross(spin, nudged.linear))};
    for (int i = 0; i < 6; ++i) {
      const int row = first + std::max(i, j), column = first + std::min(i, j);
      const Real falling = dynamics.forces.damping(row, column) + Dot(dofs[first + i].axis, slope);
      rows[i][j] = dynamics.mass(row, column) + h * falling;
      right[i] += dynamics.mass(row, column) * dynamics.acceleration[first + j];
    }
  }
  std::ranges::copy(SolveUnsymmetric(rows, right), acceleration.begin() + first);
}

// Solves (M + h B) a' = M a, where B is the damping that the integrator takes implicitly.
Reals ImplicitAcceleration(const Dynamics& dynamics, Real h) {
  const Mechanism& mechanism = dynamics.kinematics.mechanism();
  const bool is_fast = mechanism.integrator == Integrator::kImplicitFast;
  Reals acceleration = dynamics.acceleration;
  if ((is_fast || mechanism.implicit_damping) && !dynamics.forces.damping.IsZero()) {
    SymmetricMatrix extra(mechanism.dofs), sum = dynamics.mass;
    extra.Add(dynamics.forces.damping, h);
    sum.Add(extra, 1);
    const Factors factors(sum, mechanism.check_size);
    acceleration = Plus(acceleration, factors.Solve(extra * acceleration), -1);
  }
  for (const Joint& joint : mechanism.joints) {
    if (is_fast && joint.kind == Joint::Kind::kFree)
      StabiliseLooseBody(dynamics, joint, h, acceleration);
  }
  return acceleration;
}

// How fast `change`, the way from the step's start, grows at these velocities. For a turn that is
// not the spin itself (Munthe-Kaas).
Reals GrowthOf(const Mechanism& mechanism, const Reals& change, Reals velocity) {
  for (const Joint& joint : mechanism.joints) {
    if (joint.is_scalar()) continue;
    const Vec3 angle = Vec3At(change, joint.first_of_spin()),
               spin = Vec3At(velocity, joint.first_of_spin()), twist = Cross(angle, spin);
    std::ranges::copy(Cross(angle * (1.0 / 12), twist, spin + twist * 0.5),
                      velocity.begin() + joint.first_of_spin());
  }
  return velocity;
}

Stepped RungeKutta(const ReferencePose& reference, const State& state, Real h, const Reals& guess) {
  const Mechanism& mechanism = reference.kinematics().mechanism();
  Graph& graph = *mechanism.graph;
  // The variables: the last stage's slopes, their weighted sum so far, and the stages done. Slopes
  // are velocities, accelerations and rates of activations.
  const size_t dofs = mechanism.dofs, slopes = 2 * dofs + state.act.size();
  Reals start(2 * slopes + 1);
  std::ranges::copy(guess, start.begin() + dofs);
  const auto stage = [&](std::span<const NodeId> nodes) {
    const Reals variables = RealsOf(graph, nodes);
    const std::span<const Real> last = variables;
    const Real done = variables.back(), is_middle = Abs(done - 1.5) < 1;
    const Real time = h * Where(is_middle, 0.5, Min(done, 1));
    const Reals change = Scaled(last.first(dofs), time);
    const State at{Moved(mechanism, state.qpos, change), Plus(state.qvel, last.subspan(dofs), time),
                   Plus(state.act, last.subspan(2 * dofs), time)};
    const Dynamics dynamics(reference, at, h, last.subspan(dofs, dofs));
    Reals next = GrowthOf(mechanism, change, at.qvel);
    next.insert(next.end(), dynamics.acceleration.begin(), dynamics.acceleration.end());
    next.insert(next.end(), dynamics.actuation.rates.begin(), dynamics.actuation.rates.end());
    const Reals sums = Plus(last.subspan(slopes, slopes), next, Where(is_middle, 1.0 / 3, 1.0 / 6));
    next.insert(next.end(), sums.begin(), sums.end());
    next.push_back(done + 1);
    return Round{NodesOf(graph, next)};
  };
  const Reals results =
      RealsOf(graph, Repeat(graph, Input::kStageVariable, NodesOf(graph, start), 4, stage));
  const std::span<const Real> mean = std::span(results).subspan(slopes);
  return {Advanced({mechanism, state.qpos, state.qvel}, state, mean.first(dofs), mean.subspan(dofs),
                   mean.subspan(2 * dofs), h),
          {results.begin() + dofs, results.begin() + 2 * dofs}};
}

}  // namespace

Dynamics::Dynamics(const ReferencePose& reference, const State& state, Real h,
                   std::span<const Real> guess)
    : kinematics(reference.kinematics().mechanism(), state.qpos, state.qvel),
      inertias(InertiasByDof(kinematics)),
      forces(UnactuatedForces(kinematics, inertias)),
      actuation(AddActuatorForces(forces, state.act, h)),
      mass(MassMatrix(kinematics, inertias)),
      constraints(kinematics, reference),
      acceleration(
          SolveConstraints(kinematics.mechanism(), constraints, mass, forces.on_dofs, guess)) {}

Stepped Step(const ReferencePose& reference, const State& state, Real h, const Reals& guess) {
  const Mechanism& mechanism = reference.kinematics().mechanism();
  if (mechanism.integrator == Integrator::kRk4) return RungeKutta(reference, state, h, guess);
  const Dynamics dynamics(reference, state, h, guess);
  const Reals acceleration = ImplicitAcceleration(dynamics, h);
  return {Advanced(dynamics.kinematics, state, Plus(state.qvel, acceleration, h), acceleration,
                   dynamics.actuation.rates, h),
          dynamics.acceleration};
}

}  // namespace trmpc::mechanics
