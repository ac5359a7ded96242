#include "core/language/attributes.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/base/limits.h"
#include "core/base/spelling.h"

namespace trmpc {
namespace {

using mechanics::Real;
using mechanics::Reals;

std::vector<Token> ReadNames(TokenStream& tokens) {
  if (!tokens.Accept("[")) return {tokens.ExpectName("a name")};
  std::vector<Token> names;
  do {
    names.push_back(tokens.ExpectName("a name"));
  } while (tokens.Accept(",") && !tokens.Sees("]"));
  tokens.Expect("]");
  return names;
}

}  // namespace

Attributes::Attributes(const Source& source, std::string subject, std::span<const Word> words,
                       const Attributes* defaults)
    : source_(source), subject_(std::move(subject)), line_(source.tokens.last().span) {
  TokenStream& tokens = source.tokens;
  while (tokens.Peek().kind != Token::Kind::kEnd) {
    const Token& name = tokens.Peek();
    const auto word = std::ranges::find(words, name.text, &Word::name);
    if (word == words.end()) {
      if (name.kind != Token::Kind::kName)
        tokens.FailExpected("a word and its value, as in 'at [0, 0, 1]'");
      std::vector<std::string> known;
      for (const Word& other : words) known.push_back(other.name);
      Fail(name.span, "{} has no '{}'{}", subject_, name.text, SuggestOrList(name.text, known));
    }
    if (given_.contains(name.text)) Fail(name.span, "'{}' is given twice; keep one", name.text);
    given_[word->name] = ReadValue(*word);
  }
  if (defaults == nullptr) return;
  for (const auto& [name, value] : defaults->given_) {
    source.builder.Charge(value.value.size() + value.names.size());
    if (const auto [place, is_new] = given_.emplace(name, value); is_new) place->second.used = true;
  }
}

Attributes::Given Attributes::ReadValue(const Word& word) const {
  TokenStream& tokens = source_.tokens;
  Given given{tokens.Take().span};
  if (word.form == Form::kFlag) return given;
  tokens.Accept("=");
  if (word.form == Form::kNames) {
    given.names = ReadNames(tokens);
    return given;
  }
  InputSet allowed = SetOf(Input::kValue);
  if (word.form != Form::kValue) allowed |= SetOf(Input::kReference);
  if (word.form == Form::kSignal) allowed |= kSampleInputs | kStepInputs;
  const std::string role = "'" + word.name + "'";
  std::tie(given.value, given.span) = source_.read_value(allowed, role);
  given.value.AsFixed(role);
  if (word.form == Form::kSignal) return given;
  const Graph& graph = source_.builder.graph();
  const std::vector<NodeId> read = graph.Reachable(given.value.nodes);
  source_.builder.Charge(read.size() + graph.size() / 1024);
  if (std::ranges::any_of(read, [&](NodeId id) { return graph[id].op == Op::kLookupCell; }))
    Fail({}, "{} cannot depend on a map", role);
  return given;
}

const Attributes::Given* Attributes::Find(const std::string& word) {
  const auto found = given_.find(word);
  if (found == given_.end()) return nullptr;
  found->second.used = true;
  return &found->second;
}

void Attributes::CheckAllUsed(std::string_view kind) const {
  for (const auto& [name, given] : given_) {
    if (!given.used) Fail(given.span, "'{}' has no meaning for {}; remove it", name, kind);
  }
}

std::vector<Token> Attributes::Names(const std::string& word) {
  const Given* given = Find(word);
  return given == nullptr ? std::vector<Token>() : given->names;
}

Token Attributes::Name(const std::string& word) {
  const std::vector<Token> names = Names(word);
  if (names.empty()) Fail(line_, "{} needs '{}' and a name", subject_, word);
  if (names.size() > 1) Fail(names[1].span, "'{}' takes one name", word);
  return names[0];
}

Reals Attributes::Numbers(const std::string& word, std::initializer_list<int> counts, Sign sign) {
  const Given* given = Find(word);
  if (given == nullptr) return {};
  const int count = given->value.size();
  if (counts.size() > 0 && std::ranges::count(counts, count) == 0) {
    Fail(given->span, "'{}' takes {} number{}, not {}", word, fmt::join(counts, " or "),
         std::max(counts) == 1 ? "" : "s", count);
  }
  const Reals numbers = mechanics::RealsOf(source_.builder.graph(), given->value.nodes);
  for (const Real& number : numbers) {
    Require(Abs(number) <= kMaxMagnitude, word, "must be finite");
    if (sign == Sign::kNotNegative) Require(0 <= number, word, "must not be negative");
    if (sign == Sign::kPositive) Require(0 < number, word, "must be above 0");
  }
  return numbers;
}

void Attributes::Fill(const std::string& word, std::span<Real> values, Sign sign) {
  const Reals numbers = Numbers(word, {}, sign);
  if (numbers.size() > values.size() || (numbers.empty() && Has(word)))
    Fail(SpanOf(word), "'{}' takes 1 to {} numbers, not {}", word, values.size(), numbers.size());
  std::ranges::copy(numbers, values.begin());
}

Real Attributes::Number(const std::string& word, Real otherwise, Sign sign) {
  return Has(word) ? Numbers(word, {1}, sign)[0] : otherwise;
}

mechanics::Vec3 Attributes::Vector(const std::string& word, const mechanics::Vec3& otherwise) {
  return Has(word) ? mechanics::Vec3At(Numbers(word, {3}), 0) : otherwise;
}

mechanics::Range Attributes::Interval(const std::string& word) {
  const Given* given = Find(word);
  if (given == nullptr) return {};
  if (given->value.size() != 2) Fail(given->span, "'{}' takes [lo, hi]", word);
  const Reals ends = mechanics::RealsOf(source_.builder.graph(), given->value.nodes);
  Require((ends[0] <= ends[1]) & (ends[0] <= kMaxMagnitude) & (-kMaxMagnitude <= ends[1]), word,
          "must run from its lower end to its upper end");
  return {ends[0], ends[1]};
}

mechanics::Quaternion Attributes::Turn(const std::string& word) {
  const Reals numbers = Numbers(word, {3, 4});
  if (numbers.size() == 4) {
    Require(1e-10 < mechanics::Norm(numbers), word, "is a quaternion, w x y z, and cannot be 0");
    return mechanics::UnitQuaternion(numbers);
  }
  mechanics::Quaternion turn = {1};
  for (size_t axis = 0; axis < numbers.size(); ++axis) {
    mechanics::Quaternion about = {Apply(Op::kCos, numbers[axis] * 0.5)};
    about[axis + 1] = Apply(Op::kSin, numbers[axis] * 0.5);
    turn = about * turn;
  }
  return turn;
}

int64_t Attributes::Whole(const std::string& word, int64_t otherwise, int64_t least, int64_t most) {
  if (!Has(word)) return otherwise;
  const double value = Number(word, 0).constant().value_or(NAN);
  if (!(value == std::floor(value) && value >= least && value <= most))
    Fail(SpanOf(word), "'{}' takes a fixed whole number from {} to {}", word, least, most);
  return static_cast<int64_t>(value);
}

void Attributes::Require(Real holds, const std::string& word, std::string_view complaint) {
  if (holds.Is(1)) return;
  RequireOfValues(source_, holds, given_.contains(word) ? SpanOf(word) : line_,
                  fmt::format("'{}' of {} {}", word, subject_, complaint));
}

void RequireOfValues(const Attributes::Source& source, Real holds, Span span,
                     const std::string& complaint) {
  if (holds.IsZero()) Fail(span, "{}", complaint);
  Graph& graph = source.builder.graph();
  const NodeId node = holds.In(graph);
  if (graph[node].reads != SetOf(Input::kValue)) return;
  source.builder.Charge(50);
  source.builder.problem().value_rules.push_back(
      {node, fmt::format("{}: {}", source.text.Place(span), complaint)});
}

}  // namespace trmpc
