// Statements that declare names.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/base/limits.h"
#include "core/language/reader.h"

namespace trmpc {
namespace {

constexpr int kMaxParameters = 256;
constexpr InputSet kLive = SetOf(Input::kValue);

}  // namespace

std::string Reader::ElementName(const std::string& name, const Shape& shape, int64_t place) {
  if (shape.empty()) return name;
  Shape indices(shape.size());
  for (size_t axis = shape.size(); axis-- > 0; place /= shape[axis])
    indices[axis] = place % shape[axis];
  return fmt::format("{}[{}]", name, fmt::join(indices, ", "));
}

Shape Reader::ReadShape(bool* varying_rows) {
  Shape shape;
  if (!tokens_.Accept("[")) return shape;
  if (varying_rows != nullptr) *varying_rows = tokens_.Accept("..");
  if (tokens_.Sees(".."))
    Fail(tokens_.Peek().span, "only a param may have a varying number of rows");
  do {
    shape.push_back(ReadCount("an array's length", kMaxArraySize));
    ElementCount(shape);
  } while (tokens_.Accept(","));
  tokens_.Expect("]");
  return shape;
}

Tensor Reader::DeclareElements(const char* keyword, const Token& name, const Shape& shape,
                               Input input, int first) {
  Tensor elements = builder_.Fill(shape, 0);
  for (int i = 0; i < elements.size(); ++i)
    elements.nodes[i] = problem_.graph.Leaf(input, first + i);
  return scope_.Declare(keyword, name, std::move(elements)).value;
}

Tensor Reader::DeclareStates(const Token& name, const Shape& shape) {
  Tensor states = DeclareElements("state", name, shape, Input::kState, problem_.states.size());
  const size_t count = problem_.states.size() + states.size();
  if (count > kMaxStates) FailLimit(name.span, "a problem may have at most {} states", kMaxStates);
  for (int i = 0; i < states.size(); ++i)
    problem_.states.push_back(ElementName(name.text, shape, i));
  state_spans_.resize(count, name.span);
  dynamics_.resize(count);
  starts_.resize(count);
  usual_starts_.resize(count, builder_.Number(0).id);
  rule_kinds_.resize(count);
  return states;
}

std::span<ControlDecl> Reader::DeclareControls(const Token& name, const Shape& shape) {
  const int added =
      DeclareElements("control", name, shape, Input::kControl, problem_.controls.size()).size();
  const size_t count = problem_.controls.size() + added;
  if (count > kMaxControls)
    FailLimit(name.span, "a problem may have at most {} controls", kMaxControls);
  for (int i = 0; i < added; ++i) problem_.controls.push_back({ElementName(name.text, shape, i)});
  control_spans_.resize(count, name.span);
  fallbacks_.resize(count);
  return std::span(problem_.controls).last(added);
}

void Reader::ReadState() {
  do {
    const Token& name = tokens_.ExpectName("the name of a state");
    DeclareStates(name, ReadShape());
  } while (tokens_.Accept(","));
}

std::pair<Tensor, Tensor> Reader::ReadInterval(std::string_view role) {
  const Span start = tokens_.Peek().span;
  if (!tokens_.Accept("[")) tokens_.FailExpected("[lo, hi]");
  Tensor lower = ReadOperand(kLive, role).value;
  tokens_.Expect(",");
  Tensor upper = ReadOperand(kLive, role).value;
  tokens_.Expect("]");
  last_operand_ = tokens_.Since(start);
  return {std::move(lower), std::move(upper)};
}

std::vector<Tensor> Reader::ReadLevels() {
  const Span start = tokens_.Take().span;
  std::vector<Tensor> levels;
  do {
    levels.push_back(ReadOperand(kLive, "a control's value").value);
    if (levels.size() > kMaxLevels)
      FailLimit(start, "a control may have at most {} values", kMaxLevels);
  } while (tokens_.Accept(",") && !tokens_.Sees("}"));
  tokens_.Expect("}");
  last_operand_ = tokens_.Since(start);
  return levels;
}

void Reader::ReadControl() {
  std::vector<std::pair<Token, Shape>> names;
  do {
    const Token& name = tokens_.ExpectName("the name of a control");
    names.emplace_back(name, ReadShape());
  } while (tokens_.Accept(","));
  const std::pair unlimited = {builder_.Fill({}, -INFINITY), builder_.Fill({}, INFINITY)};
  std::pair bounds = unlimited, rate = unlimited;
  std::vector<Tensor> levels;
  last_operand_ = names.front().first.span;
  if (tokens_.Sees("{") || tokens_.Sees("="))
    Fail(tokens_.Peek().span, "bounds follow 'in', as in 'control u in [-1, 1]'");
  if (tokens_.Accept("in")) {
    if (tokens_.Sees("{")) {
      levels = ReadLevels();
      bounds = {levels[0], levels[0]};
    } else {
      bounds = ReadInterval("a bound");
    }
  }
  for (const Tensor& level : levels) {
    bounds = {builder_.Map(Op::kMin, bounds.first, level),
              builder_.Map(Op::kMax, bounds.second, level)};
  }
  const Span bounds_span = last_operand_;
  Tensor delay = builder_.Fill({}, 0);
  for (bool has_rate = false, has_delay = false;;) {
    if (!has_rate && tokens_.Accept("rate")) {
      has_rate = true;
      rate = ReadInterval("a rate limit");
      if (!levels.empty()) {
        Fail({},
             "a control with a set of values takes no 'rate'; to limit its changes, write "
             "'require gentle: abs({0} - prev({0})) <= 1'",
             names.front().first.text);
      }
    } else if (!has_delay && tokens_.Accept("delay")) {
      has_delay = true;
      delay = ReadOperand(kLive, "a delay").value;
    } else {
      break;
    }
  }
  last_operand_ = tokens_.Since(bounds_span);

  for (const auto& [name, shape] : names) {
    const std::span<ControlDecl> controls = DeclareControls(name, shape);
    std::vector<Tensor> limits = {bounds.first, bounds.second, rate.first, rate.second, delay};
    const size_t first_level = limits.size();
    limits.insert(limits.end(), levels.begin(), levels.end());
    for (Tensor& limit : limits) {
      limit = builder_.BroadcastTo(limit, shape);
      for (const NodeId id : problem_.graph.Reachable(limit.nodes)) {
        if (problem_.graph[id].op == Op::kLookupCell)
          Fail({}, "a control's limits cannot depend on a map; use 'require'");
      }
    }
    for (size_t i = 0; i < controls.size(); ++i) {
      controls[i] = {controls[i].name,   limits[0].nodes[i], limits[1].nodes[i],
                     limits[2].nodes[i], limits[3].nodes[i], limits[4].nodes[i]};
      for (const Tensor& level : std::span(limits).subspan(first_level))
        controls[i].levels.push_back(level.nodes[i]);
    }
    problem_.places.push_back(
        {"control " + name.text, source_.Place(last_operand_), source_.Excerpt(last_operand_)});
  }
}

void Reader::ReadConst() {
  const Token& name = tokens_.ExpectName("a name");
  const Shape shape = ReadShape();
  tokens_.Expect("=");
  const Tensor value = ReadOperand(0, "a const (unlike a 'let')").value;
  scope_.Declare("const", name, shape.empty() ? value : builder_.BroadcastTo(value, shape));
}

void Reader::ReadLiveArray(Input input, std::vector<ArrayDecl>& arrays,
                           std::vector<double>& values) {
  const Token& name = tokens_.ExpectName("a name");
  bool varying = false;
  Shape shape = ReadShape(input == Input::kValue ? &varying : nullptr);
  Tensor initial = builder_.Fill(varying ? Shape{0} : shape, 0);
  if (tokens_.Accept("=")) {
    initial = ReadOperand(0, "the first value of a " + keyword_.text).value;
    if (shape.empty()) shape = initial.shape;
    Shape given = shape;
    if (varying && initial.rank() == given.size()) given[0] = std::min(given[0], initial.shape[0]);
    if (!varying || initial.size() > 0) initial = builder_.BroadcastTo(initial, given);
  } else if (shape.empty()) {
    Fail(tokens_.Peek().span, "a {0} needs a first value, as in '{0} {1} = 1'", keyword_.text,
         name.text);
  }

  ArrayDecl decl{name.text, shape, static_cast<int>(values.size()), ElementCount(shape)};
  if (decl.size == 0)
    Fail({}, "a {} cannot be empty; for rows that come and go, declare [..16]", keyword_.text);
  for (const NodeId node : initial.nodes) {
    values.push_back(problem_.graph[node].value);
    if (!std::isfinite(values.back())) Fail({}, "a {} must be finite", keyword_.text);
  }
  values.resize(decl.offset + decl.size);
  DeclareElements(keyword_.text.c_str(), name, shape, input, decl.offset);
  if (varying) {
    decl.row_count_slot = static_cast<int>(values.size());
    values.push_back(initial.shape[0]);
    const Expr rows = builder_(problem_.graph.Leaf(input, decl.row_count_slot));
    std::vector<NodeId>& present = scope_.Find(name.text)->value.present;
    for (int row = 0; row < shape[0]; ++row) present.push_back((row < rows).id);
  }
  arrays.push_back(std::move(decl));
}

void Reader::ReadParam() { ReadLiveArray(Input::kValue, problem_.params, problem_.values); }

void Reader::ReadReference() {
  ReadLiveArray(Input::kReference, problem_.references, problem_.reference_values);
}

Symbol& Reader::DeclareTable(const Token& name, std::vector<TableDecl>& tables, int slots) {
  if (problem_.table_count() > kMaxTables)
    FailLimit(name.span, "a problem may have at most {} maps and paths", kMaxTables);
  Symbol& symbol = scope_.Declare(keyword_.text, name);
  symbol.index = static_cast<int>(tables.size());
  tables.push_back({name.text, problem_.table_count(), static_cast<int>(problem_.values.size())});
  problem_.values.resize(problem_.values.size() + slots);
  return symbol;
}

void Reader::ReadMap() {
  const Token& name = tokens_.ExpectName("the name of a map");
  Tensor outside;
  if (tokens_.Accept("outside")) {
    outside =
        Tensor::Scalar(ReadOperand(kLive, "the value outside").value.AsScalar("the value outside"));
  }
  DeclareTable(name, problem_.maps, kMapSlots).value = outside;
}

void Reader::ReadPath() {
  DeclareTable(tokens_.ExpectName("the name of a path"), problem_.paths, kPathSlots);
}

void Reader::ReadLet() {
  const Token& name = tokens_.ExpectName("a name");
  tokens_.Expect("=");
  scope_.Declare("let", name, ReadOperand(static_cast<InputSet>(~0), "").value);
}

void Reader::ReadFunction() {
  const Token& name = tokens_.ExpectName("the name of a function");
  std::vector<std::string> parameters;
  tokens_.Expect("(");
  while (!tokens_.Accept(")")) {
    const Token& parameter = tokens_.ExpectName("the name of a parameter");
    if (std::ranges::count(parameters, parameter.text) > 0) {
      Fail(parameter.span, "two parameters are named '{}'; rename one", parameter.text);
    }
    parameters.push_back(parameter.text);
    if (parameters.size() > kMaxParameters)
      FailLimit(name.span, "a function may have at most {} parameters", kMaxParameters);
    if (!tokens_.Sees(")")) tokens_.Expect(",");
  }
  tokens_.Expect("=");
  Syntax body = ParseExpression(tokens_);
  try {
    expander_.CheckNames(body, parameters);
  } catch (SourceError& error) {
    if (error.message.starts_with("unknown name '" + name.text + "'")) {
      error.message = "a function cannot call itself; use sum(... for ...), or a chain of 'let'";
    }
    throw;
  }
  Symbol& symbol = scope_.Declare("fn", name);
  symbol.parameters = std::move(parameters);
  symbol.body = std::move(body);
}

}  // namespace trmpc
