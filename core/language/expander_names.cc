// The part of the expander that resolves names and calls.
#include <algorithm>
#include <cmath>
#include <map>
#include <numbers>

#include "core/base/limits.h"
#include "core/base/spelling.h"
#include "core/graph/spatial.h"
#include "core/language/builtins.h"
#include "core/language/expander.h"
#include "core/language/mechanism_functions.h"

namespace trmpc {
namespace {

constexpr const char* kBuiltinValues[] = {"pi", "π", "inf", "dt", "ahead", "time"};
constexpr char kHighest[] = "highest";

const std::map<std::string, Expr Projection::*>& PathFunctions() {
  static const auto& functions =
      *new std::map<std::string, Expr Projection::*>{{"distance", &Projection::distance},
                                                     {"offset", &Projection::offset},
                                                     {"progress", &Projection::progress},
                                                     {"remaining", &Projection::remaining},
                                                     {"heading", &Projection::heading}};
  return functions;
}

bool IsBuiltinValue(const std::string& name) {
  return std::ranges::count(kBuiltinValues, name) > 0;
}

// These remember their point from step to step.
bool IsTracked(const std::string& name) {
  return name == kHighest || PathFunctions().contains(name);
}

NodeId OutsideOf(const Symbol& map) {
  return map.value.nodes.empty() ? kNoNode : map.value.nodes[0];
}

bool IsBuiltinFunction(const std::string& name) {
  return BuiltinFunctions().contains(name) || IsTracked(name);
}

Expr BuiltinValue(Builder& builder, const std::string& name) {
  if (name == "ahead") return builder(builder.graph().Leaf(Input::kClock, kAheadSlot));
  if (name == "time") return builder(builder.graph().Leaf(Input::kClock, kTimeSlot));
  if (name != "dt") return builder.Number(name == "inf" ? INFINITY : std::numbers::pi);
  if (builder.problem().dt == 0) Fail({}, "dt is not set yet; move the 'dt' line above this one");
  return builder.Number(builder.problem().dt);
}

}  // namespace

const Tensor* Expander::Frame::Find(const std::string& name) const {
  for (auto local = locals.rbegin(); local != locals.rend(); ++local) {
    if (local->first == name) return &local->second;
  }
  return nullptr;
}

Tensor Expander::Name(const Syntax& syntax, const Frame& frame) {
  const std::string& name = syntax.name;
  if (const Tensor* local = frame.Find(name)) return *local;
  if (Symbol* symbol = scope_.Find(name, frame.visible)) {
    if (symbol->keyword == "fn") Fail({}, "'{0}' is a function; call it as {0}(...)", name);
    if (symbol->keyword == "map") Fail({}, "'{0}' is a map; read it as {0}(x, y)", name);
    if (symbol->keyword == "path")
      Fail({}, "'{0}' is a path; use it as in distance({0}, x, y)", name);
    symbol->used = true;
    return symbol->value;
  }
  if (IsBuiltinValue(name)) return Tensor::Scalar(BuiltinValue(builder_, name).id);
  if (IsBuiltinFunction(name) || (mechanism_ != nullptr && MechanismFunctions::Has(name)))
    Fail({}, "'{0}' is a function; call it as {0}(...)", name);
  FailUnknown(syntax, frame);
}

// A part's name is never a value, so a value named like the function need not hide it.
bool Expander::ReadsMechanism(const Syntax& syntax, const Frame& frame) const {
  if (syntax.kind != Syntax::Kind::kCall || mechanism_ == nullptr ||
      !MechanismFunctions::Has(syntax.name))
    return false;
  const Symbol* symbol = scope_.Find(syntax.name, frame.visible);
  return symbol == nullptr || (symbol->keyword != "fn" && symbol->keyword != "map");
}

Tensor Expander::Call(const Syntax& syntax, Frame& frame) {
  if (ReadsMechanism(syntax, frame)) return mechanism_->Call(syntax);
  if (frame.Find(syntax.name) != nullptr)
    Fail({}, "'{}' is a value here, not a function", syntax.name);
  if (Symbol* symbol = scope_.Find(syntax.name, frame.visible)) {
    return CallDeclared(syntax, *symbol, Values(syntax.parts, frame));
  }
  if (IsTracked(syntax.name)) return CallTracked(syntax, frame);
  const auto found = BuiltinFunctions().find(syntax.name);
  if (found == BuiltinFunctions().end()) {
    if (IsBuiltinValue(syntax.name))
      Fail({}, "'{}' is a value, not a function; to multiply, write '*'", syntax.name);
    FailUnknown(syntax, frame);
  }
  const BuiltinFunction& function = found->second;
  CheckArgumentCount(syntax, function.parameters, function.least_arguments,
                     function.most_arguments);
  return function.call(builder_, Values(syntax.parts, frame));
}

Tensor Expander::CallDeclared(const Syntax& syntax, Symbol& symbol, std::vector<Tensor> arguments) {
  symbol.used = true;
  if (symbol.keyword == "map") {
    CheckArgumentCount(syntax, "x, y", 2, 2);
    const Expr outside = builder_(OutsideOf(symbol));
    return builder_.Map(arguments, [&](std::span<const Expr> at) {
      return SampleMap(builder_.problem().maps[symbol.index], at[0], at[1], outside);
    });
  }
  if (symbol.keyword != "fn") {
    Fail({}, "'{}' is not a function: line {} declares it with '{}'; {}", symbol.name,
         scope_.source().LineOf(symbol.span), symbol.keyword,
         IsBuiltinFunction(symbol.name) ? "rename it there to use the built-in function"
                                        : "index with [ ], multiply with '*'");
  }
  if (arguments.size() != symbol.parameters.size()) {
    std::string parameters;
    for (const std::string& name : symbol.parameters)
      parameters += (parameters.empty() ? "" : ", ") + name;
    CheckArgumentCount(syntax, parameters, symbol.parameters.size(), symbol.parameters.size());
  }
  Frame inner{.visible = symbol.order};
  for (size_t i = 0; i < arguments.size(); ++i) {
    inner.locals.emplace_back(symbol.parameters[i], std::move(arguments[i]));
  }
  const bool outermost = call_depth_++ == 0;
  try {
    Tensor result = Value(symbol.body, inner);
    --call_depth_;
    return result;
  } catch (SourceError& error) {
    if (outermost)
      error.message +=
          fmt::format(" (in the call on line {})", scope_.source().LineOf(syntax.span));
    throw;
  }
}

Tensor Expander::CallTracked(const Syntax& syntax, Frame& frame) {
  const bool on_map = syntax.name == kHighest;
  const std::string keyword = on_map ? "map" : "path";
  CheckArgumentCount(syntax, keyword + ", x, y", 3, 3);
  const Syntax& first = syntax.parts[0];
  const bool named = first.kind == Syntax::Kind::kName && frame.Find(first.name) == nullptr;
  Symbol* table = named ? scope_.Find(first.name, frame.visible) : nullptr;
  if (named && table == nullptr) FailUnknown(first, frame);
  if (table == nullptr || table->keyword != keyword) {
    Fail(first.span, "the first argument of {} must be a name that '{}' declares", syntax.name,
         keyword);
  }
  table->used = true;
  Problem& problem = builder_.problem();
  return builder_.Map(
      Values(std::span(syntax.parts).subspan(1), frame), [&](std::span<const Expr> at) {
        const Expr value =
            on_map
                ? HighestOnTheWay(problem, table->index, at[0], at[1], builder_(OutsideOf(*table)))
                : Project(problem, table->index, at[0], at[1]).*PathFunctions().at(syntax.name);
        builder_.Charge(50);
        const auto on_paths = std::ranges::count_if(problem.trackers, &Tracker::on_path);
        if (on_paths > kMaxTrackers)
          FailLimit({}, "at most {} different points may be measured against paths", kMaxTrackers);
        if (std::ssize(problem.trackers) - on_paths > kMaxSweptPoints)
          FailLimit({}, "at most {} different points may be given to highest", kMaxSweptPoints);
        return value;
      });
}

void Expander::CheckNames(const Syntax& body, const std::vector<std::string>& parameters) {
  Frame frame{.visible = scope_.size()};
  for (const std::string& name : parameters) frame.locals.emplace_back(name, Tensor());
  CheckNames(body, frame);
}

void Expander::CheckNames(const Syntax& syntax, Frame& frame) {
  if (ReadsMechanism(syntax, frame)) return;
  const std::string& name = syntax.name;
  if ((syntax.kind == Syntax::Kind::kName || syntax.kind == Syntax::Kind::kCall) &&
      frame.Find(name) == nullptr && scope_.Find(name) == nullptr && !IsBuiltinValue(name) &&
      !IsBuiltinFunction(name)) {
    FailUnknown(syntax, frame);
  }
  const size_t outer = frame.locals.size();
  for (const Syntax& part : syntax.parts) {
    if (part.kind == Syntax::Kind::kLoop) frame.locals.emplace_back(part.name, Tensor());
  }
  for (const Syntax& part : syntax.parts) CheckNames(part, frame);
  frame.locals.resize(outer);
}

void Expander::FailUnknown(const Syntax& syntax, const Frame& frame) const {
  std::vector<std::string> known;
  for (const auto& [name, value] : frame.locals) known.push_back(name);
  for (int i = 0; i < frame.visible; ++i) known.push_back(scope_.symbols()[i].name);
  if (syntax.kind == Syntax::Kind::kCall) {
    for (const auto& [name, function] : BuiltinFunctions()) known.push_back(name);
    for (const auto& [name, member] : PathFunctions()) known.push_back(name);
    known.emplace_back(kHighest);
    if (mechanism_ != nullptr)
      std::ranges::copy(MechanismFunctions::Names(), std::back_inserter(known));
  } else {
    known.insert(known.end(), std::begin(kBuiltinValues), std::end(kBuiltinValues));
  }
  static const auto& elsewhere = *new std::map<std::string, std::string>{
      {"arcsin", "asin"}, {"arccos", "acos"}, {"arctan", "atan"}, {"arctan2", "atan2"},
      {"ln", "log"},      {"clip", "clamp"},  {"minimum", "min"}, {"maximum", "max"},
      {"pow", "^"},       {"t", "time"},      {"rint", "round"}};
  std::string hint = DidYouMean(syntax.name, known);
  if (elsewhere.contains(syntax.name))
    hint = fmt::format("; did you mean '{}'?", elsewhere.at(syntax.name));
  if (syntax.kind == Syntax::Kind::kCall && MechanismFunctions::Has(syntax.name))
    hint = "; it reads a mechanism, and is known after that mechanism's 'end'";
  if (hint.empty()) hint = "; a name must be declared above the line that uses it";
  const int bytes = static_cast<int>(syntax.name.size());
  const Span span = syntax.kind == Syntax::Kind::kCall
                        ? Span{syntax.span.begin, syntax.span.begin + bytes}
                        : syntax.span;
  Fail(span, "unknown name '{}'{}", syntax.name, hint);
}

}  // namespace trmpc
