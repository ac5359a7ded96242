// Where a mechanism meets the rest of a problem: its states, its controls and its step.
#include <algorithm>

#include "core/base/limits.h"
#include "core/language/mechanism_functions.h"
#include "core/language/mechanism_reader.h"
#include "core/language/reader.h"

namespace trmpc {

struct Reader::MechanismBlock {
  MechanismBlock(Span span, Attributes::Source source, MechanismReader::MapFinder find_map)
      : span(span), reader(std::move(source), std::move(find_map)) {}

  bool is_open() const { return !reference; }

  Span span;
  MechanismReader reader;
  // From `end` on
  int first_state = 0;
  mechanics::State state;
  std::optional<mechanics::ReferencePose> reference;
  std::optional<mechanics::Sensors> sensors;
  std::optional<MechanismFunctions> functions;
};

Reader::Reader(const SourceText& source) : source_(source) { problem_.name = source.name(); }

Reader::~Reader() = default;

std::vector<std::string> Reader::PartKeywords() { return MechanismReader::Keywords(); }

void Reader::ReadMechanism() {
  if (mechanism_ != nullptr) {
    Fail({}, "line {} already began the mechanism; one holds any number of robots and objects",
         source_.LineOf(mechanism_->span));
  }
  const auto read_value = [this](InputSet allowed, std::string_view role) {
    Operand operand = ReadOperand(allowed, role);
    return std::pair(std::move(operand.value), operand.span);
  };
  const auto find_map = [this](const Token& name, mechanics::Geom& terrain) {
    Symbol* map = scope_.Find(name.text);
    if (map == nullptr || map->keyword != "map")
      Fail(name.span, "'heights' takes a map; above this line, add 'map {}'", name.text);
    map->used = true;
    terrain.map = problem_.maps[map->index];
    if (!map->value.nodes.empty())
      terrain.height_outside.emplace(problem_.graph, map->value.nodes[0]);
  };
  mechanism_ = std::make_unique<MechanismBlock>(
      keyword_.span, Attributes::Source{tokens_, builder_, source_, read_value}, find_map);
}

void Reader::ReadPart() {
  if (mechanism_ == nullptr || !mechanism_->is_open())
    Fail({}, "'{}' must stand between a line 'mechanism' and its 'end'", keyword_.text);
  mechanism_->reader.ReadStatement(keyword_.text);
}

void Reader::ReadEnd() {
  if (mechanism_ == nullptr || !mechanism_->is_open())
    Fail({}, "there is no open 'mechanism' to end");
  if (problem_.dt == 0) Fail({}, "the mechanism needs dt; move the 'dt' line above it");
  if (!settled_.contains("integrator")) integrator_ = Integrator::kImplicitFast;
  MechanismBlock& block = *mechanism_;
  block.reader.Close(integrator_, problem_.dt / problem_.substeps, problem_.controls.size());
  const mechanics::Mechanism& mechanism = block.reader.mechanism();
  DeclareMechanismStates();
  DeclareMechanismControls();

  block.reader.CheckMasses(block.reference.emplace(mechanism));
  mechanics::Sensors& sensors = block.sensors.emplace(*block.reference, block.state);
  expander_.UseMechanism(&block.functions.emplace(builder_, block.reader.names(), sensors));
  problem_.figure = sensors.Draw(problem_);
  problem_.has_contacts = !mechanism.pairs.empty();
  builder_.Charge(1);
}

void Reader::DeclareMechanismStates() {
  MechanismBlock& block = *mechanism_;
  const mechanics::Mechanism& mechanism = block.reader.mechanism();
  Graph& graph = problem_.graph;
  const auto declare = [&](const char* name, int count) {
    if (count == 0) return mechanics::Reals();
    const Tensor states = DeclareStates({Token::Kind::kName, name, keyword_.span}, {count});
    for (const NodeId state : states.nodes) {
      dynamics_[graph[state].index] = {state, block.span};
      rule_kinds_[graph[state].index] = StateRule::Kind::kSubstep;
    }
    return mechanics::RealsOf(graph, states.nodes);
  };
  block.first_state = static_cast<int>(problem_.states.size());
  block.state = {declare("qpos", mechanism.positions), declare("qvel", mechanism.dofs),
                 declare("act", mechanism.activations)};
  std::ranges::copy(NodesOf(graph, ReferencePositions(mechanism)),
                    usual_starts_.begin() + block.first_state);
  for (const mechanics::Joint& joint : mechanism.joints) {
    if (!joint.is_scalar())
      problem_.quaternions.push_back(block.first_state + joint.first_of_quaternion());
    if (joint.kind == mechanics::Joint::Kind::kHinge)
      problem_.hinges.push_back(block.first_state + joint.first_position);
  }
}

void Reader::DeclareMechanismControls() {
  const std::vector<MechanismReader::Command>& commands = mechanism_->reader.commands();
  if (commands.empty()) return;
  Graph& graph = problem_.graph;
  DeclareControls({Token::Kind::kName, "ctrl", keyword_.span}, {std::ssize(commands)});
  for (size_t i = 0; i < commands.size(); ++i) {
    const auto& [actuator, span, range, rate, delay] = commands[i];
    const size_t place = problem_.controls.size() - commands.size() + i;
    ControlDecl& control = problem_.controls[place];
    control = {control.name,         range.lower.In(graph), range.upper.In(graph),
               rate.lower.In(graph), rate.upper.In(graph),  delay.In(graph)};
    control_spans_[place] = span;
    problem_.places.push_back(
        {"control " + control.name, source_.Place(span), source_.Excerpt(span)});
  }
}

void Reader::CheckMechanismEnded() const {
  if (mechanism_ != nullptr && mechanism_->is_open())
    Fail(mechanism_->span, "this mechanism has no 'end'; add that line after its last part");
}

void Reader::CheckBeforeMechanismEnd() const {
  if (mechanism_ != nullptr && !mechanism_->is_open())
    Fail({}, "the mechanism needs to know this; move the '{}' line above it", keyword_.text);
}

void Reader::AddMechanismRules(std::vector<StateRule>& rules) {
  if (mechanism_ == nullptr) return;
  const MechanismBlock& block = *mechanism_;
  Graph& graph = problem_.graph;
  // A substep's acceleration is the solver's guess in the next, as a hint past the states.
  mechanics::Reals guess(block.state.qvel.size());
  for (size_t i = 0; i < guess.size() && problem_.substeps > 1; ++i)
    guess[i] = {graph, graph.Leaf(Input::kState, rules.size() + i)};
  mechanics::Stepped next;
  try {
    next = Step(*block.reference, block.state, {graph, graph.Leaf(Input::kStepLength, 0)}, guess);
    builder_.Charge(1);
  } catch (const SourceError&) {
    FailLimit(
        block.span,
        "the mechanism is too large: its {} degrees of freedom and {} pairs of geoms that can "
        "touch take the problem past {} operations; keep only the contacts that matter",
        guess.size(), block.reader.mechanism().pairs.size(), kMaxGraphNodes);
  }
  auto rule = rules.begin() + block.first_state;
  for (const mechanics::Reals* part : {&next.state.qpos, &next.state.qvel, &next.state.act}) {
    for (const mechanics::Real& value : *part) (rule++)->node = value.In(graph);
  }
  for (size_t i = 0; i < guess.size() && problem_.substeps > 1; ++i)
    rules.push_back({next.guess[i].In(graph), StateRule::Kind::kSubstep});
}

}  // namespace trmpc
