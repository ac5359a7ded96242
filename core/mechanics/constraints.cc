#include "core/mechanics/constraints.h"

#include <algorithm>

#include "core/mechanics/collision.h"

namespace trmpc::mechanics {
namespace {

using RowKind = JointConstraint::Kind;

constexpr double kLeastImpedance = 1e-4, kMostImpedance = 0.9999, kLeastFriction = 1e-5;

// A row's weight, and its target as `pull` - `damping` * velocity.
struct Response {
  // `violation` is below 0 for a limit or a contact.
  Response(const Mechanism& mechanism, const Softness& softness, Real violation,
           Real inverse_mass) {
    const auto share = [&](int i) {
      return Clamp(softness.solimp[i], kLeastImpedance, kMostImpedance);
    };
    const Real least = share(0), most = share(1), width = softness.solimp[2], middle = share(3),
               power = Max(softness.solimp[4], 1);
    const Real x = Min(Abs(violation) / Max(width, kTiny), 1);
    const auto curve = [&](Real from_end, Real length) {
      return Apply(Op::kPow, from_end, power) *
             ((most - least) / Apply(Op::kPow, length, power - 1));
    };
    const Real rising = least + curve(x, middle), levelling = most - curve(1 - x, 1 - middle);
    const Real impedance =
        Where(width <= kTiny, (least + most) * 0.5, Where(x <= middle, rising, levelling));
    weight = impedance / Max(inverse_mass, kTiny) / (1 - impedance);

    const Real is_time = 0 < softness.solref[0];
    const Real time = Max(softness.solref[0], mechanism.safe_solref ? 2 * mechanism.timestep : 0);
    const Real slowness = most * time * softness.solref[1];
    const Real stiffness =
        Where(is_time, 1 / Max(slowness * slowness, kTiny), -softness.solref[0] / (most * most));
    damping = Where(is_time, 2 / Max(most * time, kTiny), -softness.solref[1] / most);
    pull = -(stiffness * violation) * impedance;
  }

  Real weight, damping, pull;
};

class JointRows {
 public:
  JointRows(const Kinematics& kinematics, const ReferencePose& reference,
            std::vector<JointConstraint>& rows)
      : kinematics_(kinematics),
        mechanism_(kinematics.mechanism()),
        reference_(reference),
        rows_(rows) {}

  void AddCoupling(const Coupling& coupling) {
    const auto moved = [&](Target target) {
      Coordinate now = kinematics_.CoordinateOf(target);
      now.length -= reference_.kinematics().CoordinateOf(target).length;
      return now;
    };
    Coordinate error = moved(coupling.first);
    Real inverse_mass = reference_.InverseMassOf(coupling.first), wanted = coupling.polynomial[0];
    if (coupling.second) {
      const Coordinate leader = moved(*coupling.second);
      Real slope;
      wanted = 0;
      for (size_t i = coupling.polynomial.size(); i-- > 0;) {
        slope = slope * leader.length + wanted;
        wanted = wanted * leader.length + coupling.polynomial[i];
      }
      for (int i = 0; i < mechanism_.dofs; ++i) error.jacobian[i] -= slope * leader.jacobian[i];
      error.velocity -= slope * leader.velocity;
      inverse_mass += reference_.InverseMassOf(*coupling.second);
    }
    Add(RowKind::kCoupling, error,
        {mechanism_, coupling.softness, error.length - wanted, inverse_mass});
  }

  void AddJoint(int index) {
    const Joint& joint = mechanism_.joints[index];
    const Passive& passive = joint.passive;
    if (joint.is_scalar()) return AddScalar({Target::Kind::kJoint, index}, passive);
    for (int dof = joint.first_dof; dof < joint.first_dof + joint.dofs(); ++dof) {
      if (passive.frictionloss.IsZero()) break;
      Coordinate coordinate{0, Reals(mechanism_.dofs), kinematics_.qvel()[dof]};
      coordinate.jacobian[dof] = 1;
      AddFriction(coordinate, passive, reference_.InverseMassOfDof(joint, dof));
    }
    if (!passive.range.binds()) return;
    const Vec3 angle = AngleOf(kinematics_.QuaternionOf(joint));
    Coordinate turned{Norm(angle), Reals(mechanism_.dofs)};
    std::ranges::copy(Unit(angle), turned.jacobian.begin() + joint.first_dof);
    turned.velocity = Dot(turned.jacobian, kinematics_.qvel());
    AddLimit(turned, passive, passive.range.upper - turned.length, -1,
             reference_.InverseMassOfDof(joint, joint.first_dof));
  }

  void AddScalar(Target target, const Passive& passive) {
    if (passive.frictionloss.IsZero() && !passive.range.binds()) return;
    const Coordinate now = kinematics_.CoordinateOf(target);
    const Real inverse_mass = reference_.InverseMassOf(target);
    if (!passive.frictionloss.IsZero()) AddFriction(now, passive, inverse_mass);
    const auto& [lower, upper] = passive.range;
    const Real above = now.length - lower, below = upper - now.length;
    // One row serves both ends, unless their margins may overlap.
    if (!lower.Is(-INFINITY) && !upper.Is(INFINITY) &&
        (passive.margin.IsZero() || (2 * passive.margin < upper - lower).Is(1))) {
      const Real off_middle = now.length - (lower + upper) * 0.5;
      return AddLimit(now, passive, (upper - lower) * 0.5 - Abs(off_middle),
                      Where(off_middle < 0, 1, -1), inverse_mass);
    }
    if (!lower.Is(-INFINITY)) AddLimit(now, passive, above, 1, inverse_mass);
    if (!upper.Is(INFINITY)) AddLimit(now, passive, below, -1, inverse_mass);
  }

 private:
  void AddFriction(const Coordinate& coordinate, const Passive& passive, Real inverse_mass) {
    Add(RowKind::kFriction, coordinate, {mechanism_, passive.friction, 0, inverse_mass}).bound =
        passive.frictionloss;
  }

  void AddLimit(const Coordinate& coordinate, const Passive& passive, Real distance, Real side,
                Real inverse_mass) {
    const Real violation = distance - passive.margin, applies = violation < 0;
    Response response(mechanism_, passive.limit, violation, inverse_mass);
    response.pull = response.pull * side;
    JointConstraint& limit = Add(RowKind::kLimit, coordinate, response);
    limit.weight = Where(applies, limit.weight, 0);
    limit.bound = side;
    limit.applies = applies;
  }

  JointConstraint& Add(RowKind kind, const Coordinate& coordinate, const Response& response) {
    mechanism_.check_size();
    const Real target = response.pull - response.damping * coordinate.velocity;
    return rows_.emplace_back(
        JointConstraint{kind, {coordinate.jacobian, target}, response.weight});
  }

  const Kinematics& kinematics_;
  const Mechanism& mechanism_;
  const ReferencePose& reference_;
  std::vector<JointConstraint>& rows_;
};

// The two directions of sliding. A quarter turn of them makes the same pyramid.
std::array<Vec3, 2> TangentsOf(const Touch& touch, bool is_isotropic) {
  const Vec3& normal = touch.normal;
  const auto across = [&](const Vec3& hint) { return hint - normal * Dot(normal, hint); };
  const Real takes_y = Abs(normal[1]) < 0.5;
  Vec3 first = Unit(across(Where(takes_y, Axis(1), Axis(2))));
  if (touch.tangent) {
    const Vec3 along = across(*touch.tangent);
    const bool is_square = Dot(along, first).IsZero() || Dot(along, Cross(normal, first)).IsZero();
    if (!is_square || !is_isotropic) first = Where(Norm(along) < 1e-6, first, Unit(along));
  }
  return {first, Cross(normal, first)};
}

Contact MakeContact(const Kinematics& kinematics, const ReferencePose& reference, int index,
                    const Collision& collision, const Touch& touch) {
  const Mechanism& mechanism = kinematics.mechanism();
  const auto& [first, second, surface] = mechanism.pairs[index];
  const int body_one = mechanism.geoms[first].body, body_two = mechanism.geoms[second].body;
  const Frame &one = kinematics.body(body_one), &two = kinematics.body(body_two);
  int shared = one.dof;
  while (!kinematics.Carries(shared, two.dof)) shared = kinematics.dofs()[shared].parent;

  const Real violation = touch.distance - surface.margin;
  Contact contact{index, Seldom(collision.is_near, (violation < 0) & touch.exists, 0)};
  const auto friction = [&](int i) { return Max(surface.friction[i], kLeastFriction); };
  Real inverse_mass = reference.InverseMassOfBody(body_one) + reference.InverseMassOfBody(body_two);
  if (const Real square = friction(0) * friction(0); surface.condim > 1)
    inverse_mass = inverse_mass * (2 * square * (1 + square) / mechanism.impratio);
  const Response response(mechanism, surface.softness, violation, inverse_mass);
  contact.weight = Where(contact.applies, response.weight, 0);

  const auto row = [&](const Vec3& force, const Vec3& torque, Real pull) {
    Reals jacobian(mechanism.dofs);
    const auto at = [&](const Frame& frame) {
      return ForceAt(touch.point + (collision.origin - frame.origin), force, torque);
    };
    kinematics.Project(at(two), two.dof, jacobian, shared);
    kinematics.Project(at(one) * -1, one.dof, jacobian, shared);
    return Row{jacobian, pull - response.damping * Dot(jacobian, kinematics.qvel())};
  };
  contact.normal = row(touch.normal, {}, response.pull);
  contact.pushes = {touch.normal};
  contact.normal_edges = surface.condim == 1 ? 1 : 0;
  if (surface.condim == 1) return contact;
  const auto [along, across] = TangentsOf(touch, (friction(0) - friction(1)).IsZero());
  const std::array directions = {along, across, touch.normal, along, across};
  for (int i = 0; i + 1 < surface.condim; ++i) {
    const Vec3 scaled = directions[i] * friction(i), force = i < 2 ? scaled : Vec3();
    Row sliding = row(force, i < 2 ? Vec3() : scaled, 0);
    if (std::ranges::all_of(sliding.jacobian, &Real::IsZero)) {
      contact.normal_edges += 2;
    } else {
      contact.frictions.push_back(std::move(sliding));
      contact.pushes.push_back(force);
    }
  }
  return contact;
}

}  // namespace

Constraints::Constraints(const Kinematics& kinematics, const ReferencePose& reference) {
  const Mechanism& mechanism = kinematics.mechanism();
  JointRows rows(kinematics, reference, on_joints);
  for (const Coupling& coupling : mechanism.couplings) rows.AddCoupling(coupling);
  for (int i = 0; i < std::ssize(mechanism.joints); ++i) rows.AddJoint(i);
  for (int i = 0; i < std::ssize(mechanism.tendons); ++i)
    rows.AddScalar({Target::Kind::kTendon, i}, mechanism.tendons[i].passive);
  for (int i = 0; i < std::ssize(mechanism.pairs); ++i) {
    const Pair& pair = mechanism.pairs[i];
    const Collision collision = Collide(kinematics, pair.first, pair.second, pair.surface.margin);
    for (const Touch& touch : collision.touches) {
      if (collision.is_near.IsZero() || (touch.distance < pair.surface.margin).IsZero()) continue;
      contacts.push_back(MakeContact(kinematics, reference, i, collision, touch));
    }
    mechanism.check_size();
  }
}

}  // namespace trmpc::mechanics
