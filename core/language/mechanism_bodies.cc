// A mechanism's statements of what it is built of: bodies, joints, geoms and sites.
#include <algorithm>

#include "core/base/limits.h"
#include "core/language/mechanism_reader.h"

namespace trmpc {
namespace {

using namespace mechanics;  // NOLINT(google-build-using-namespace): nearly every name here is one.
using Sign = Attributes::Sign;

constexpr double kDensityOfWater = 1000;

Pose ReadPose(Attributes& words) { return {words.Vector("at"), words.Turn("turn")}; }

Vec3 ReadDirection(Attributes& words, const std::string& word, const Vec3& vector) {
  words.Require(1e-10 < Norm(vector), word, "has no direction");
  return Unit(vector);
}

Mat3 ReadInertia(Attributes& words) {
  const Reals numbers = words.Numbers("inertia", {3, 9});
  const Mat3 m = numbers.size() == 3
                     ? Diagonal(Vec3At(numbers, 0))
                     : Mat3{Vec3At(numbers, 0), Vec3At(numbers, 3), Vec3At(numbers, 6)};
  const Real trace = Abs(m[0][0] + m[1][1] + m[2][2]), slack = 1e-9 * trace;
  Real is_possible = -slack * trace * trace <= Dot(m[0], Cross(m[1], m[2]));
  for (int i = 0; i < 3; ++i) {
    const int j = (i + 1) % 3;
    is_possible = is_possible & (0 <= m[i][i]) & (Abs(m[i][j] - m[j][i]) <= slack) &
                  (m[i][j] * m[i][j] <= (m[i][i] + slack) * (m[j][j] + slack));
  }
  words.Require(is_possible, "inertia", "must be symmetric, with no negative moment");
  return m;
}

// The shortest turn that takes z to `unit`.
Quaternion TurnOfZTo(const Vec3& unit) {
  const Real is_opposite = unit[2] < -1 + 1e-12;
  return UnitQuaternion(Quaternion{1 + unit[2], Where(is_opposite, 1, -unit[1]), unit[0], 0});
}

}  // namespace

std::span<const std::string> GeomKindNames() {
  static const auto& names =
      *new std::vector<std::string>{"plane", "terrain", "sphere", "capsule", "cylinder", "box"};
  return names;
}

void ReadSoftness(Attributes& words, const std::string& prefix, Softness& softness) {
  words.Fill(prefix + "solref", softness.solref);
  words.Fill(prefix + "solimp", softness.solimp, Sign::kNotNegative);
  const auto& [first, second] = softness.solref;
  words.Require(
      ((0 < first) & (0 < second)) | ((first <= 0) & (second <= 0)), prefix + "solref",
      "must be a time and a damping ratio, or the negatives of a stiffness and a damping");
}

Passive ReadPassive(Attributes& words, bool may_have_range) {
  Passive passive;
  passive.stiffness = words.Number("stiffness", 0);
  passive.damping = words.Number("damping", 0, Sign::kNotNegative);
  passive.frictionloss = words.Number("frictionloss", 0, Sign::kNotNegative);
  ReadSoftness(words, "friction_", passive.friction);
  if (!may_have_range) return passive;
  passive.range = words.Interval("range");
  passive.margin = words.Number("margin", 0);
  ReadSoftness(words, "", passive.limit);
  return passive;
}

void ReadSurface(Attributes& words, Surface& surface) {
  surface.condim = static_cast<int>(words.Whole("condim", surface.condim, 1, 6));
  if (surface.condim == 2 || surface.condim == 5)
    Fail(words.SpanOf("condim"),
         "'condim' is 1 (no friction), 3 (sliding), 4 (spinning too) or 6 (rolling too)");
  const Reals friction = words.Numbers("friction", {1, 2, 3, 5}, Sign::kNotNegative);
  constexpr size_t kOfThree[] = {0, 0, 1, 2, 2};
  for (size_t i = 0; i < surface.friction.size(); ++i) {
    const size_t from = friction.size() == surface.friction.size() ? i : kOfThree[i];
    if (from < friction.size()) surface.friction[i] = friction[from];
  }
  surface.margin = words.Number("margin", surface.margin);
  ReadSoftness(words, "", surface.softness);
}

void MechanismReader::ReadBody() {
  const Token& name = source_.tokens.ExpectName("the name of a body");
  CheckRoom(mechanism_.bodies.size(), kMaxBodies, "bodies");
  Attributes words = ReadAttributes("body", name.text);
  Body body{name.text};
  if (words.Has("in")) body.parent = names_.IndexOf(words.Name("in"), PartNames::Kind::kBody);
  body.pose = ReadPose(words);
  body.mass = words.Number("mass", 0, Sign::kNotNegative);
  body.com = words.Vector("com");
  if (words.Has("inertia")) {
    if (!words.Has("mass")) Fail(words.SpanOf("inertia"), "'inertia' needs a 'mass' beside it");
    body.inertia = ReadInertia(words);
    body.inertia_turn = words.Turn("inertia_turn");
  }
  body.gravcomp = words.Number("gravcomp", 0);
  body.force = words.Vector("force");
  body.torque = words.Vector("torque");
  if (words.Has("invweight")) body.invweight = words.Number("invweight", 0, Sign::kNotNegative);
  words.CheckAllUsed("a body without 'inertia'");
  names_.Declare(name, PartNames::Kind::kBody, static_cast<int>(mechanism_.bodies.size()));
  mechanism_.bodies.push_back(std::move(body));
  fillings_.push_back({words.Has("mass"), words.Has("com"), words.Has("inertia")});
}

void MechanismReader::ReadJoint() {
  static const auto& kinds = *new std::vector<std::string>{"free", "ball", "slide", "hinge"};
  if (mechanism_.bodies.empty())
    Fail({}, "a joint moves the body above it; add a 'body' line first");
  const auto [name, kind] = ReadNameAndKind(kinds, /*optional=*/false);
  Joint joint{name->text, static_cast<Joint::Kind>(kind),
              static_cast<int>(mechanism_.bodies.size()) - 1};
  CheckRoom(mechanism_.dofs + joint.dofs() - 1, kMaxDofs, "degrees of freedom");
  const bool is_free = joint.kind == Joint::Kind::kFree;
  if (!mechanism_.joints.empty() && mechanism_.joints.back().body == joint.body) {
    const Joint& last = mechanism_.joints.back();
    if (is_free || last.kind == Joint::Kind::kFree)
      Fail(name->span, "a free joint must be its body's only joint");
    if (last.kind == Joint::Kind::kBall)
      Fail(name->span, "a ball joint must be its body's last joint");
  }
  if (is_free && mechanism_.bodies.back().parent != kWorld)
    Fail(name->span, "only a body in the world can have a free joint; remove its 'in'");

  Attributes words = ReadAttributes("joint", joint.name);
  joint.passive = ReadPassive(words, /*may_have_range=*/!is_free);
  joint.passive.armature = words.Number("armature", 0, Sign::kNotNegative);
  if (!is_free) joint.anchor = words.Vector("at");
  if (joint.is_scalar()) {
    joint.axis = ReadDirection(words, "axis", words.Vector("axis", joint.axis));
    joint.ref = words.Number("ref", 0);
    joint.rest = words.Number("rest", 0);
    joint.passive.force = words.Interval("force");
    if (words.Has("invweight"))
      joint.passive.invweight = words.Number("invweight", 0, Sign::kPositive);
  } else if (joint.passive.range.binds()) {
    words.Require(Abs(joint.passive.range.lower) <= 0, "range", "must be [0, the largest angle]");
  }
  words.CheckAllUsed("a " + kinds[kind] + " joint");
  joint.first_position =
      std::exchange(mechanism_.positions, mechanism_.positions + joint.positions());
  joint.first_dof = std::exchange(mechanism_.dofs, mechanism_.dofs + joint.dofs());
  names_.Declare(*name, PartNames::Kind::kJoint, static_cast<int>(mechanism_.joints.size()));
  mechanism_.joints.push_back(std::move(joint));
  joint_spans_.push_back(name->span);
}

int MechanismReader::BodyOf(Attributes& words) {
  return words.Has("in") ? names_.IndexOf(words.Name("in"), PartNames::Kind::kBody)
                         : static_cast<int>(mechanism_.bodies.size()) - 1;
}

void MechanismReader::ReadGeomShape(Attributes& words, Geom& geom) {
  const bool is_long = geom.kind == GeomKind::kCapsule || geom.kind == GeomKind::kCylinder;
  const bool has_ends = is_long && (words.Has("from") || words.Has("to"));
  if (has_ends) {
    const Vec3 from = words.Vector("from"), span = words.Vector("to") - from;
    geom.pose = {from + span * 0.5, TurnOfZTo(ReadDirection(words, "to", span))};
    geom.size[1] = Norm(span) * 0.5;
  } else {
    geom.pose = ReadPose(words);
  }
  if (geom.kind == GeomKind::kTerrain) find_map_(words.Name("heights"), geom);
  if (geom.kind <= GeomKind::kTerrain) return;
  const int count = geom.kind == GeomKind::kBox ? 3 : is_long && !has_ends ? 2 : 1;
  if (!words.Has("size")) {
    Fail({}, "this geom needs a 'size': {}",
         count == 1   ? "its radius"
         : count == 2 ? "[radius, half length]"
                      : "its three half lengths");
  }
  std::ranges::copy(words.Numbers("size", {count}, Sign::kPositive), geom.size.begin());
}

void MechanismReader::ReadGeom() {
  const auto [name, kind] = ReadNameAndKind(GeomKindNames(), /*optional=*/true);
  CheckRoom(mechanism_.geoms.size(), kMaxGeoms, "geoms");
  geom_spans_.push_back(name ? name->span : source_.tokens.last().span);
  Geom geom{name ? name->text : "", static_cast<GeomKind>(kind)};
  Attributes words = ReadAttributes("geom", geom.name);
  const bool is_ground = geom.kind <= GeomKind::kTerrain;
  geom.body = is_ground && !words.Has("in") ? kWorld : BodyOf(words);
  ReadGeomShape(words, geom);
  ReadSurface(words, geom.surface);
  geom.priority = static_cast<int>(words.Whole("priority", 0, INT32_MIN, INT32_MAX));
  geom.contype = words.Whole("contype", 1, 0, UINT32_MAX);
  geom.conaffinity = words.Whole("conaffinity", 1, 0, UINT32_MAX);
  if (!is_ground && geom.body != kWorld && !fillings_[geom.body].has_inertia) {
    const Real mass = words.Has("mass")
                          ? words.Number("mass", 0, Sign::kNotNegative)
                          : VolumeOf(geom.kind, geom.size) *
                                words.Number("density", kDensityOfWater, Sign::kNotNegative);
    fillings_[geom.body].of_geoms += Inertia(
        mass, geom.pose.position,
        Turned(Diagonal(UnitInertiaOf(geom.kind, geom.size) * mass), RotationOf(geom.pose.turn)));
  }
  words.CheckAllUsed("this " + GeomKindNames()[kind] + ", as it is given");
  if (name)
    names_.Declare(*name, PartNames::Kind::kGeom, static_cast<int>(mechanism_.geoms.size()));
  mechanism_.geoms.push_back(std::move(geom));
}

void MechanismReader::ReadSite() {
  const Token& name = source_.tokens.ExpectName("the name of a site");
  CheckRoom(mechanism_.sites.size(), kMaxGeoms, "sites");
  Attributes words = ReadAttributes("site", name.text);
  names_.Declare(name, PartNames::Kind::kSite, static_cast<int>(mechanism_.sites.size()));
  mechanism_.sites.push_back({name.text, BodyOf(words), ReadPose(words)});
}

void MechanismReader::FillBodies() {
  for (size_t i = 0; i < fillings_.size(); ++i) {
    Body& body = mechanism_.bodies[i];
    const auto& [has_mass, has_com, has_inertia, geoms] = fillings_[i];
    if (!has_inertia) {
      const Real per_mass = 1 / Max(geoms.mass, kTiny);
      const Vec3 centre = geoms.moment * per_mass;
      if (!has_mass) body.mass = geoms.mass;
      if (!has_com) body.com = centre;
      body.inertia = Inertia(-geoms.mass, centre, geoms.rotational).rotational;
      for (Vec3& row : body.inertia) row = row * (has_mass ? body.mass * per_mass : 1);
    }
    const Mat3& m = body.inertia;
    const Real skew = Abs(m[0][1]) + Abs(m[0][2]) + Abs(m[1][2]);
    if (!mechanism_.has_fluid()) continue;
    RequireOfValues(source_, skew <= 1e-9 * (m[0][0] + m[1][1] + m[2][2]),
                    names_.Find(body.name, {}, {PartNames::Kind::kBody}).span,
                    fmt::format("drag needs the principal axes of body '{}'; give it 'mass', three "
                                "moments as 'inertia', and their axes as 'inertia_turn'",
                                body.name));
  }
}

}  // namespace trmpc
