// A mechanism's statements that act on its parts: tendons, couplings, actuators and contacts.
#include <algorithm>

#include "core/base/limits.h"
#include "core/language/mechanism_reader.h"
#include "core/mechanics/pairs.h"

namespace trmpc {
namespace {

using mechanics::Actuator;
using mechanics::Real;
using mechanics::Reals;
using mechanics::Target;
using PartKind = PartNames::Kind;
using Sign = Attributes::Sign;

enum ActuatorKind { kMotor, kPosition, kVelocity, kGeneral };

void ReadForceLaw(Attributes& words, int kind, Actuator& actuator) {
  if (kind == kGeneral) {
    words.Fill("gain", actuator.gain);
    words.Fill("bias", actuator.bias);
  } else if (kind == kPosition) {
    actuator.gain[0] = words.Number("kp", 1, Sign::kNotNegative);
    actuator.bias = {0, -actuator.gain[0], -words.Number("kv", 0, Sign::kNotNegative)};
  } else if (kind == kVelocity) {
    actuator.gain[0] = words.Number("kv", 1, Sign::kNotNegative);
    actuator.bias[2] = -actuator.gain[0];
  }
  actuator.force = words.Interval("force");
}

void ReadLag(Attributes& words, Actuator& actuator) {
  if (words.Has("integrate")) {
    actuator.lag = Actuator::Lag::kIntegrator;
  } else if (words.Has("filter")) {
    actuator.lag = words.Has("exact") ? Actuator::Lag::kExactFilter : Actuator::Lag::kFilter;
    actuator.time_constant = words.Number("filter", 1, Sign::kPositive);
  } else {
    return;
  }
  actuator.activation = words.Interval("activation");
  actuator.early = words.Has("early");
}

}  // namespace

Target MechanismReader::TargetOf(const Token& name, bool scalar_only) const {
  const PartNames::Part part =
      names_.Find(name.text, name.span, {PartKind::kJoint, PartKind::kTendon});
  if (part.kind == PartKind::kTendon) return {Target::Kind::kTendon, part.index};
  if (scalar_only && !mechanism_.joints[part.index].is_scalar())
    Fail(name.span, "this needs a hinge or a slide, and '{}' is neither", name.text);
  return {Target::Kind::kJoint, part.index};
}

void MechanismReader::ReadTendon() {
  const Token& name = source_.tokens.ExpectName("the name of a tendon");
  CheckRoom(mechanism_.tendons.size(), kMaxLinks, "tendons");
  Attributes words = ReadAttributes("tendon", name.text);
  mechanics::Tendon tendon{name.text};
  if (words.Has("joints")) {
    for (const Token& joint : words.Names("joints")) {
      TargetOf(joint, /*scalar_only=*/true);
      tendon.joints.push_back(names_.IndexOf(joint, PartKind::kJoint));
    }
    tendon.weights = words.Numbers("weights", {static_cast<int>(tendon.joints.size())});
    tendon.weights.resize(tendon.joints.size(), 1);
  } else {
    for (const Token& site : words.Names("sites"))
      tendon.sites.push_back(names_.IndexOf(site, PartKind::kSite));
    if (tendon.sites.size() < 2)
      Fail(name.span, "a tendon needs 'joints [a, b] weights [1, -1]', or at least two 'sites'");
  }
  CheckRoom(tendon.joints.size() + tendon.sites.size() - 1, kMaxDofs,
            "joints or sites in a tendon");
  tendon.passive = ReadPassive(words, /*may_have_range=*/true);
  if (const Reals rest = words.Numbers("rest", {1, 2}); !rest.empty())
    tendon.rest = rest.size() == 1 ? mechanics::Range{rest[0], rest[0]} : words.Interval("rest");
  words.CheckAllUsed(tendon.sites.empty() ? "a tendon of joints" : "a tendon through sites");
  names_.Declare(name, PartKind::kTendon, static_cast<int>(mechanism_.tendons.size()));
  mechanism_.tendons.push_back(std::move(tendon));
}

void MechanismReader::ReadCouple() {
  const Token& name = source_.tokens.ExpectName("the name of a joint or a tendon");
  CheckRoom(mechanism_.couplings.size(), kMaxLinks, "couplings");
  mechanics::Coupling coupling{TargetOf(name, /*scalar_only=*/true)};
  Attributes words = ReadAttributes("couple", name.text);
  if (words.Has("to")) coupling.second = TargetOf(words.Name("to"), /*scalar_only=*/true);
  if (words.Has("polynomial")) coupling.polynomial = {};
  words.Fill("polynomial", coupling.polynomial);
  ReadSoftness(words, "", coupling.softness);
  mechanism_.couplings.push_back(coupling);
}

void MechanismReader::ReadActuator() {
  static const auto& kinds =
      *new std::vector<std::string>{"motor", "position", "velocity", "general"};
  const auto [name, kind] = ReadNameAndKind(kinds, /*optional=*/true);
  const int index = static_cast<int>(mechanism_.actuators.size());
  const Span span = name ? name->span : source_.tokens.last().span;
  CheckRoom(index, kMaxLinks, "actuators");
  Actuator actuator{name ? name->text : ""};
  Attributes words = ReadAttributes("actuator", actuator.name);
  int gears = 6;
  if (words.Has("at")) {
    actuator.target = {Target::Kind::kSite, names_.IndexOf(words.Name("at"), PartKind::kSite)};
  } else {
    actuator.target = TargetOf(words.Name("on"), /*scalar_only=*/false);
    gears = actuator.target.kind == Target::Kind::kJoint
                ? mechanism_.joints[actuator.target.index].dofs()
                : 1;
  }
  if (gears > 1 && !words.Has("gear"))
    Fail(span, "this actuator needs a 'gear' of {} numbers, for the way that it pushes", gears);
  if (gears == 6 && kind == kPosition) Fail(span, "a site or a free joint has no position to hold");
  std::ranges::copy(words.Numbers("gear", {gears}), actuator.gear.begin());
  ReadForceLaw(words, kind, actuator);
  ReadLag(words, actuator);
  if (actuator.lag != Actuator::Lag::kNone) actuator.act = mechanism_.activations++;
  if (words.Has("input")) {
    actuator.input = words.Interval("range").Clamped(words.Number("input", 0));
  } else {
    commands_.push_back({index, span, words.Interval("range"), words.Interval("rate"),
                         words.Number("delay", 0, Sign::kNotNegative)});
  }
  words.CheckAllUsed("this " + kinds[kind] + " actuator, as it is given");
  if (name) names_.Declare(*name, PartKind::kActuator, index);
  mechanism_.actuators.push_back(std::move(actuator));
}

void MechanismReader::ReadPair() {
  TokenStream& tokens = source_.tokens;
  const Span start = tokens.Peek().span;
  const int one = names_.IndexOf(tokens.ExpectName("the name of a geom"), PartKind::kGeom);
  tokens.Expect(",");
  const int two = names_.IndexOf(tokens.ExpectName("the name of a geom"), PartKind::kGeom);
  const Span span = tokens.Since(start);
  CheckRoom(mechanism_.pairs.size(), kMaxPairs, "pairs of geoms that can touch");
  if (mechanism_.geoms[one].body == mechanism_.geoms[two].body)
    Fail(span, "the geoms of a pair must be of different bodies");
  if (!paired_.insert(std::minmax(one, two)).second) Fail(span, "this pair is already given");
  mechanics::Pair pair = mechanics::PairOf(mechanism_, one, two);
  CheckCanCollide(mechanism_, pair, span, "; use a sphere or a capsule");
  Attributes words = ReadAttributes("pair", "");
  ReadSurface(words, pair.surface);
  mechanism_.pairs.push_back(pair);
}

void MechanismReader::ReadExclude() {
  TokenStream& tokens = source_.tokens;
  const int one = names_.IndexOf(tokens.ExpectName("the name of a body"), PartKind::kBody);
  tokens.Expect(",");
  const int two = names_.IndexOf(tokens.ExpectName("the name of a body"), PartKind::kBody);
  excluded_.insert(std::minmax(one, two));
}

}  // namespace trmpc
