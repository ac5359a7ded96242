#include "core/mechanics/sensors.h"

#include <algorithm>

#include "core/mechanics/collision.h"
#include "core/mechanics/constraint_solver.h"

namespace trmpc::mechanics {

Sensors::Sensors(const ReferencePose& reference, State state)
    : reference_(reference),
      mechanism_(reference.kinematics().mechanism()),
      state_(std::move(state)),
      kinematics_(mechanism_, state_.qpos, state_.qvel) {}

std::vector<int> Sensors::BodiesUnder(int root) const {
  std::vector<int> bodies;
  for (int index = 0; index < std::ssize(mechanism_.bodies); ++index) {
    const bool hangs_on = std::ranges::binary_search(bodies, mechanism_.bodies[index].parent);
    if (root == kWorld ? kinematics_.body(index).dof >= 0 : index == root || hangs_on)
      bodies.push_back(index);
  }
  return bodies;
}

Real Sensors::MassOf(int root) const {
  Real mass;
  for (const int index : BodiesUnder(root)) mass += mechanism_.bodies[index].mass;
  return mass;
}

Vec3 Sensors::MeanByMass(int root, const std::function<Vec3(const Frame&)>& of_centre) const {
  Vec3 sum;
  for (const int index : BodiesUnder(root)) {
    const Body& body = mechanism_.bodies[index];
    sum += of_centre(kinematics_.body(index).At({body.com})) * body.mass;
  }
  return sum * (1 / MassOf(root));
}

Vec3 Sensors::CentreOfMass(int root) const { return MeanByMass(root, &Frame::InWorld); }

Vec3 Sensors::CentreVelocity(int root) const {
  return MeanByMass(root, [&](const Frame& centre) { return kinematics_.VelocityOf(centre); });
}

Real Sensors::Gap(int first, int second) const {
  const std::vector<Touch> touches = Collide(kinematics_, first, second, 0).touches;
  const bool on_ground = mechanism_.geoms[first].kind <= GeomKind::kTerrain;
  Real least = touches[0].distance;
  for (size_t i = 1; i < touches.size() && on_ground; ++i) least = Min(least, touches[i].distance);
  return least;
}

Vec3 Sensors::ContactForce(const std::vector<bool>& on, const std::vector<bool>& from) {
  if (dynamics_ == nullptr) {
    dynamics_ =
        std::make_unique<Dynamics>(reference_, state_, mechanism_.timestep, Reals(mechanism_.dofs));
  }
  Vec3 sum;
  for (const Contact& contact : dynamics_->constraints.contacts) {
    const Pair& pair = mechanism_.pairs[contact.pair];
    const int sign = (on[pair.second] && from[pair.first]) - (on[pair.first] && from[pair.second]);
    if (sign == 0) continue;
    const Vec3 more = sum + ForceOf(contact, dynamics_->acceleration) * sign;
    for (int i = 0; i < 3; ++i) sum[i] = Seldom(contact.applies, more[i], sum[i]);
  }
  // Derivatives do not see into the solver, and the slopes that are left would mislead.
  for (Real& part : sum) part = Apply(Op::kHold, part);
  return sum;
}

Real Sensors::ActuatorForce(int actuator) {
  if (actuator_forces_.empty()) {
    Forces forces(kinematics_);
    actuator_forces_ = AddActuatorForces(forces, state_.act, mechanism_.timestep).forces;
  }
  return actuator_forces_[actuator];
}

Figure Sensors::Draw(const Problem& problem) const {
  const auto put = [&](const Vec3& vector, NodeId* out) {
    std::ranges::copy(NodesOf(*mechanism_.graph, vector), out);
  };
  Figure figure;
  for (int i = 0; i < std::ssize(mechanism_.bodies); ++i) {
    figure.bodies.push_back({mechanism_.bodies[i].name, mechanism_.bodies[i].parent});
    put(kinematics_.body(i).InWorld(), figure.bodies.back().position.data());
  }
  for (int i = 0; i < std::ssize(mechanism_.geoms); ++i) {
    const Geom& geom = mechanism_.geoms[i];
    const Frame frame = kinematics_.geom(i);
    Figure::Geom& drawn = figure.geoms.emplace_back(Figure::Geom{geom.name, geom.kind, geom.body});
    put(geom.size, drawn.size.data());
    put(frame.InWorld(), drawn.position.data());
    for (size_t row = 0; row < 3; ++row) put(frame.rotation[row], &drawn.rotation[3 * row]);
    if (geom.kind != GeomKind::kTerrain) continue;
    drawn.map = static_cast<int>(
        std::ranges::find(problem.maps, geom.map.table, &TableDecl::table) - problem.maps.begin());
  }
  return figure;
}

}  // namespace trmpc::mechanics
