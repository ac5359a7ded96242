#include "core/language/mechanism_functions.h"

#include <algorithm>

#include "core/language/mechanism_reader.h"
#include "core/mechanics/pairs.h"

namespace trmpc {
namespace {

using mechanics::Real;
using PartKind = PartNames::Kind;

constexpr int kWorkOfCall = 200;  // Each of these is many operations, also when they are all known.

}  // namespace

const std::map<std::string, MechanismFunctions::Function>& MechanismFunctions::Functions() {
  static const auto& functions = *new std::map<std::string, Function>{
      {"position", {"body, site or geom", 1, 1, &MechanismFunctions::Position}},
      {"rotation", {"body, site or geom", 1, 1, &MechanismFunctions::Rotation}},
      {"velocity", {"body, site or geom", 1, 1, &MechanismFunctions::Velocity}},
      {"spin", {"body, site or geom", 1, 1, &MechanismFunctions::Spin}},
      {"com", {"[body]", 0, 1, &MechanismFunctions::Com}},
      {"com_velocity", {"[body]", 0, 1, &MechanismFunctions::ComVelocity}},
      {"gap", {"geom or body, geom or body", 2, 2, &MechanismFunctions::Gap}},
      {"contact_force", {"on[, from]", 1, 2, &MechanismFunctions::ContactForce}},
      {"joint_position", {"joint or tendon", 1, 1, &MechanismFunctions::JointPosition}},
      {"joint_velocity", {"joint or tendon", 1, 1, &MechanismFunctions::JointVelocity}},
      {"actuator_force", {"actuator", 1, 1, &MechanismFunctions::ActuatorForce}},
  };
  return functions;
}

std::vector<std::string> MechanismFunctions::Names() {
  std::vector<std::string> names;
  for (const auto& [name, function] : Functions()) names.push_back(name);
  return names;
}

bool MechanismFunctions::Has(const std::string& name) { return Functions().contains(name); }

Tensor MechanismFunctions::Call(const Syntax& call) {
  const Function& function = Functions().at(call.name);
  CheckArgumentCount(call, function.parameters, function.least_arguments, function.most_arguments);
  const auto apply = [&](Parts parts) {
    builder_.Charge(kWorkOfCall);
    return (this->*function.call)(parts);
  };
  if (call.parts.empty() || call.parts[0].kind != Syntax::Kind::kList) return apply(call.parts);
  std::vector<Syntax> arguments = {{}};
  arguments.insert(arguments.end(), call.parts.begin() + 1, call.parts.end());
  std::vector<Tensor> rows;
  for (const Syntax& part : call.parts[0].parts) {
    arguments[0] = part;
    rows.push_back(apply(arguments));
  }
  return builder_.Stack(rows);
}

PartNames::Part MechanismFunctions::Find(const Syntax& part,
                                         std::initializer_list<PartKind> kinds) const {
  if (part.kind != Syntax::Kind::kName)
    Fail(part.span, "this must be the name of a part of the mechanism");
  return names_.Find(part.name, part.span, kinds);
}

Tensor MechanismFunctions::TensorOf(std::span<const Real> values) {
  return {values.size() == 1 ? Shape() : Shape{std::ssize(values)},
          NodesOf(builder_.graph(), values)};
}

mechanics::Frame MechanismFunctions::FrameOf(const Syntax& part) const {
  const auto [kind, index, span] = Find(part, {PartKind::kBody, PartKind::kSite, PartKind::kGeom});
  const mechanics::Kinematics& kinematics = sensors_.kinematics();
  if (kind == PartKind::kBody) return kinematics.body(index);
  return kind == PartKind::kSite ? kinematics.site(index) : kinematics.geom(index);
}

Tensor MechanismFunctions::Position(Parts parts) { return TensorOf(FrameOf(parts[0]).InWorld()); }

Tensor MechanismFunctions::Rotation(Parts parts) {
  const mechanics::Mat3 rows = FrameOf(parts[0]).rotation;
  return builder_.Stack(std::array{TensorOf(rows[0]), TensorOf(rows[1]), TensorOf(rows[2])});
}

Tensor MechanismFunctions::Velocity(Parts parts) {
  return TensorOf(sensors_.kinematics().VelocityOf(FrameOf(parts[0])));
}

Tensor MechanismFunctions::Spin(Parts parts) {
  return TensorOf(sensors_.kinematics().MotionAfter(FrameOf(parts[0]).dof).angular);
}

int MechanismFunctions::RootOf(Parts parts) const {
  builder_.Charge(20 * mechanism_.bodies.size());
  const int root = parts.empty() ? mechanics::kWorld : Find(parts[0], {PartKind::kBody}).index;
  if (sensors_.MassOf(root).IsZero()) Fail({}, "this has no mass, and so no centre of mass");
  return root;
}

Tensor MechanismFunctions::Com(Parts parts) {
  return TensorOf(sensors_.CentreOfMass(RootOf(parts)));
}

Tensor MechanismFunctions::ComVelocity(Parts parts) {
  return TensorOf(sensors_.CentreVelocity(RootOf(parts)));
}

std::vector<bool> MechanismFunctions::GeomsOf(const Syntax& part) const {
  const auto [kind, index, span] = Find(part, {PartKind::kGeom, PartKind::kBody});
  builder_.Charge(mechanism_.geoms.size());
  std::vector<bool> marked;
  for (int i = 0; i < std::ssize(mechanism_.geoms); ++i)
    marked.push_back((kind == PartKind::kGeom ? i : mechanism_.geoms[i].body) == index);
  if (std::ranges::count(marked, true) == 0) Fail(part.span, "body '{}' has no geom", part.name);
  return marked;
}

Tensor MechanismFunctions::Gap(Parts parts) {
  const std::vector<bool> ones = GeomsOf(parts[0]), twos = GeomsOf(parts[1]);
  Real least = INFINITY;
  for (int one = 0; one < std::ssize(ones); ++one) {
    for (int two = 0; two < std::ssize(twos) && ones[one]; ++two) {
      if (!twos[two]) continue;
      if (one == two) Fail({}, "a gap lies between different geoms, and these share one");
      builder_.Charge(kWorkOfCall);
      const mechanics::Pair pair = mechanics::PairOf(mechanism_, one, two);
      CheckCanCollide(mechanism_, pair, {}, "; use a sphere or a capsule");
      least = Min(least, sensors_.Gap(pair.first, pair.second));
    }
  }
  return TensorOf({&least, 1});
}

Tensor MechanismFunctions::ContactForce(Parts parts) {
  const std::vector<bool> on = GeomsOf(parts[0]);
  const std::vector<bool> from =
      parts.size() > 1 ? GeomsOf(parts[1]) : std::vector(on.size(), true);
  const auto pairs = std::ranges::count_if(mechanism_.pairs, [&](const mechanics::Pair& pair) {
    return (on[pair.first] && from[pair.second]) || (on[pair.second] && from[pair.first]);
  });
  if (pairs == 0) Fail({}, "no contact of the mechanism is between these, so this is always 0");
  builder_.Charge(pairs * kWorkOfCall + mechanism_.pairs.size());
  return TensorOf(sensors_.ContactForce(on, from));
}

Tensor MechanismFunctions::OfJoint(const Syntax& part, bool velocity) {
  const auto [kind, index, span] = Find(part, {PartKind::kJoint, PartKind::kTendon});
  const mechanics::Kinematics& kinematics = sensors_.kinematics();
  if (kind == PartKind::kTendon) {
    const mechanics::Coordinate tendon =
        kinematics.CoordinateOf({mechanics::Target::Kind::kTendon, index});
    return TensorOf({velocity ? &tendon.velocity : &tendon.length, 1});
  }
  const mechanics::Joint& joint = mechanism_.joints[index];
  return TensorOf(
      velocity ? std::span(kinematics.qvel()).subspan(joint.first_dof, joint.dofs())
               : std::span(kinematics.qpos()).subspan(joint.first_position, joint.positions()));
}

Tensor MechanismFunctions::JointPosition(Parts parts) {
  return OfJoint(parts[0], /*velocity=*/false);
}

Tensor MechanismFunctions::JointVelocity(Parts parts) {
  return OfJoint(parts[0], /*velocity=*/true);
}

Tensor MechanismFunctions::ActuatorForce(Parts parts) {
  const Real force = sensors_.ActuatorForce(Find(parts[0], {PartKind::kActuator}).index);
  return TensorOf({&force, 1});
}

}  // namespace trmpc
