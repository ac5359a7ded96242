#include "core/language/mechanism_reader.h"

#include <fmt/format.h>

#include <algorithm>

#include "core/base/limits.h"
#include "core/base/spelling.h"
#include "core/mechanics/collision.h"
#include "core/mechanics/pairs.h"

namespace trmpc {
namespace {

using Form = Attributes::Form;
using Sign = Attributes::Sign;

std::vector<Attributes::Word> Joined(std::vector<Attributes::Word> a,
                                     const std::vector<Attributes::Word>& b) {
  a.insert(a.end(), b.begin(), b.end());
  return a;
}

}  // namespace

const std::map<std::string, MechanismReader::Statement>& MechanismReader::Statements() {
  static const auto& statements = *[] {
    const Words placed = {{"in", Form::kNames}, {"at", Form::kPlace}, {"turn", Form::kPlace}};
    const Words surface = {{"friction"}, {"condim"}, {"margin"}, {"solref"}, {"solimp"}};
    const Words passive = {{"range"},           {"stiffness"},       {"rest"},
                           {"damping"},         {"margin"},          {"frictionloss"},
                           {"friction_solref"}, {"friction_solimp"}, {"solref"},
                           {"solimp"}};
    return new std::map<std::string, Statement>{
        {"body",
         {&MechanismReader::ReadBody,
          {{"in", Form::kNames},
           {"at"},
           {"turn"},
           {"mass"},
           {"com"},
           {"inertia"},
           {"inertia_turn"},
           {"gravcomp"},
           {"force", Form::kSignal},
           {"torque", Form::kSignal},
           {"invweight"}}}},
        {"joint",
         {&MechanismReader::ReadJoint,
          Joined({{"at"}, {"axis"}, {"ref"}, {"armature"}, {"force"}, {"invweight"}}, passive)}},
        {"geom",
         {&MechanismReader::ReadGeom, Joined(Joined(placed, {{"size"},
                                                             {"from"},
                                                             {"to"},
                                                             {"mass"},
                                                             {"density"},
                                                             {"heights", Form::kNames},
                                                             {"contype"},
                                                             {"conaffinity"},
                                                             {"priority"}}),
                                             surface)}},
        {"site", {&MechanismReader::ReadSite, placed}},
        {"tendon",
         {&MechanismReader::ReadTendon,
          Joined({{"joints", Form::kNames}, {"weights"}, {"sites", Form::kNames}}, passive)}},
        {"couple",
         {&MechanismReader::ReadCouple,
          {{"to", Form::kNames}, {"polynomial"}, {"solref"}, {"solimp"}}}},
        {"actuator",
         {&MechanismReader::ReadActuator,
          {{"on", Form::kNames},
           {"at", Form::kNames},
           {"range"},
           {"gear"},
           {"kp"},
           {"kv"},
           {"force"},
           {"rate"},
           {"delay"},
           {"input", Form::kSignal},
           {"gain"},
           {"bias"},
           {"filter"},
           {"exact", Form::kFlag},
           {"integrate", Form::kFlag},
           {"activation"},
           {"early", Form::kFlag}}}},
        {"pair", {&MechanismReader::ReadPair, surface}},
        {"exclude", {&MechanismReader::ReadExclude}},
        {"default", {&MechanismReader::ReadDefault}},
    };
  }();
  return statements;
}

MechanismReader::MechanismReader(Attributes::Source source, MapFinder find_map)
    : source_(std::move(source)), find_map_(std::move(find_map)), names_(source_.text) {
  mechanics::Mechanism& m = mechanism_;
  m.graph = &source_.builder.graph();
  m.check_size = [this] { source_.builder.Charge(1); };
  const Words options = {{"gravity"},
                         {"density"},
                         {"viscosity"},
                         {"wind"},
                         {"impratio"},
                         {"iterations"},
                         {"parent_contacts", Form::kFlag},
                         {"explicit_damping", Form::kFlag},
                         {"exact_solref", Form::kFlag}};
  Attributes words(source_, "the mechanism", options);
  m.gravity = words.Vector("gravity", m.gravity);
  m.density = words.Number("density", 0, Sign::kNotNegative);
  m.viscosity = words.Number("viscosity", 0, Sign::kNotNegative);
  m.wind = words.Vector("wind");
  m.impratio = words.Number("impratio", 1, Sign::kPositive);
  m.iterations = static_cast<int>(words.Whole("iterations", m.iterations, 1, kMaxSolverIterations));
  m.implicit_damping = !words.Has("explicit_damping");
  m.safe_solref = !words.Has("exact_solref");
  parent_contacts_ = words.Has("parent_contacts");
}

std::vector<std::string> MechanismReader::Keywords() {
  std::vector<std::string> keywords;
  for (const auto& [keyword, statement] : Statements()) keywords.push_back(keyword);
  return keywords;
}

void MechanismReader::ReadStatement(const std::string& keyword) {
  (this->*Statements().at(keyword).read)();
}

Attributes MechanismReader::ReadAttributes(const std::string& keyword, const std::string& name) {
  const auto defaults = defaults_.find(keyword);
  return {source_, name.empty() ? "this " + keyword : fmt::format("{} '{}'", keyword, name),
          Statements().at(keyword).words,
          defaults == defaults_.end() ? nullptr : &defaults->second};
}

void MechanismReader::ReadDefault() {
  const Token& keyword = source_.tokens.ExpectName("a kind of part, as in 'default joint'");
  const auto statement = Statements().find(keyword.text);
  if (statement == Statements().end() || statement->second.words.empty())
    Fail(keyword.span, "'default' is for a kind of part, as in 'default joint damping 0.1'");
  defaults_.erase(keyword.text);
  defaults_.emplace(keyword.text, ReadAttributes(keyword.text, ""));
}

std::pair<std::optional<Token>, int> MechanismReader::ReadNameAndKind(
    std::span<const std::string> kinds, bool optional) {
  TokenStream& tokens = source_.tokens;
  const auto kind_at = [&](int ahead) { return std::ranges::find(kinds, tokens.Peek(ahead).text); };
  std::optional<Token> name;
  const bool has_name = kind_at(0) == kinds.end() || kind_at(1) != kinds.end();
  if (!has_name && !optional) Fail(tokens.Peek().span, "a name must come before '{}'", *kind_at(0));
  if (has_name) name = tokens.ExpectName("a name");
  const auto kind = kind_at(0);
  if (kind == kinds.end()) tokens.FailExpected(fmt::format("one of {}", fmt::join(kinds, ", ")));
  tokens.Take();
  return {name, static_cast<int>(kind - kinds.begin())};
}

void MechanismReader::CheckRoom(size_t count, int most, std::string_view what) const {
  if (count >= most)
    FailLimit(source_.tokens.last().span, "a mechanism may have at most {} {}", most, what);
}

void MechanismReader::Close(Integrator integrator, double timestep, int first_control) {
  if (mechanism_.joints.empty())
    Fail({}, "the mechanism has no joint; below a body, add a line such as 'joint elbow hinge'");
  mechanism_.integrator = integrator;
  mechanism_.timestep = timestep;
  Graph& graph = *mechanism_.graph;
  for (const Command& command : commands_)
    mechanism_.actuators[command.actuator].input = {graph,
                                                    graph.Leaf(Input::kControl, first_control++)};
  FillBodies();
  FindContacts();
}

void MechanismReader::FindContacts() {
  for (const auto& [one, two] : mechanics::FindPairs(mechanism_, excluded_, parent_contacts_)) {
    if (paired_.contains({one, two})) continue;
    const mechanics::Pair pair = mechanics::PairOf(mechanism_, one, two);
    if (mechanism_.geoms[pair.second].kind <= GeomKind::kTerrain) continue;  // Two grounds
    CheckCanCollide(mechanism_, pair, geom_spans_[two],
                    "; use a sphere or a capsule, or keep them apart with 'exclude', or with "
                    "'contype' and 'conaffinity'");
    if (mechanism_.pairs.size() == kMaxPairs) {
      FailLimit(geom_spans_[two],
                "a mechanism may have at most {} pairs of geoms that can touch; keep those that "
                "matter, with 'contype' and 'conaffinity'",
                kMaxPairs);
    }
    mechanism_.pairs.push_back(pair);
  }
}

void MechanismReader::CheckMasses(const mechanics::ReferencePose& reference) const {
  for (size_t i = mechanism_.joints.size(); i-- > 0;) {
    const mechanics::Joint& joint = mechanism_.joints[i];
    mechanics::Real holds = 1;
    for (int dof = 0; dof < joint.dofs(); ++dof)
      holds = holds & reference.MovesMass(joint.first_dof + dof);
    RequireOfValues(source_, holds, joint_spans_[i],
                    fmt::format("joint '{}' moves no mass of its own; give its body a geom, or "
                                "'mass' and 'inertia', or give the joint 'armature'",
                                joint.name));
  }
}

void CheckCanCollide(const mechanics::Mechanism& mechanism, const mechanics::Pair& pair, Span span,
                     std::string_view advice) {
  const mechanics::Geom &a = mechanism.geoms[pair.first], &b = mechanism.geoms[pair.second];
  if (b.kind > GeomKind::kTerrain && mechanics::CanCollide(a.kind, b.kind)) return;
  const auto describe = [&](const mechanics::Geom& geom) {
    const std::string& kind = GeomKindNames()[static_cast<int>(geom.kind)];
    if (!geom.name.empty()) return fmt::format("{} '{}'", kind, geom.name);
    return fmt::format("a {} of '{}'", kind,
                       geom.body == mechanics::kWorld ? "world" : mechanism.bodies[geom.body].name);
  };
  Fail(span, "trmpc cannot work out where {} meets {}{}", describe(a), describe(b), advice);
}

}  // namespace trmpc
