#include "core/language/expander.h"

#include <algorithm>
#include <map>

#include "core/base/limits.h"
#include "core/language/indexing.h"
#include "core/language/linear_algebra.h"

namespace trmpc {
namespace {

using Kind = Syntax::Kind;

// Nesting across function calls, which the parser cannot see.
constexpr int kMaxDepth = 4 * kMaxNesting;

}  // namespace

Tensor Expander::Expand(const Syntax& syntax, Locals locals) {
  Frame frame{std::move(locals), scope_.size()};
  return Value(syntax, frame);
}

Tensor Expander::Value(const Syntax& syntax, Frame& frame) {
  try {
    if (++depth_ > kMaxDepth)
      FailLimit({}, "function calls are nested more than {} deep", kMaxDepth);
    Tensor value = ValueByKind(syntax, frame);
    builder_.Charge(1 + value.size() / 16);  // Copying an array is cheap, but not free.
    --depth_;
    return value;
  } catch (SourceError& error) {
    if (!error.span.known()) error.span = syntax.span;
    throw;
  }
}

std::vector<Tensor> Expander::Values(std::span<const Syntax> parts, Frame& frame) {
  std::vector<Tensor> values;
  for (const Syntax& part : parts) {
    values.push_back(Value(part, frame));
    builder_.Charge(values.back().size() / 4);
  }
  return values;
}

Tensor Expander::ValueByKind(const Syntax& syntax, Frame& frame) {
  switch (syntax.kind) {
    case Kind::kNumber:
      return Tensor::Scalar(builder_.Number(syntax.number).id);
    case Kind::kName:
      return Name(syntax, frame);
    case Kind::kNegate:
      return builder_.Map(Op::kNeg, Values(syntax.parts, frame));
    case Kind::kNot:
      return builder_.Map(Op::kNot, Values(syntax.parts, frame));
    case Kind::kChoice:
      return builder_.Map(Op::kSelect, Values(syntax.parts, frame));
    case Kind::kChain:
      return Chain(syntax, frame);
    case Kind::kComparison:
      return Comparison(syntax, frame);
    case Kind::kCall:
      return Call(syntax, frame);
    case Kind::kIndex:
      return Indexed(syntax, frame);
    case Kind::kList:
      return builder_.Stack(Values(syntax.parts, frame));
    default:
      return Comprehension(syntax, frame);
  }
}

Tensor Expander::Join(const std::string& joint, Tensor a, Tensor b) {
  static const auto& ops = *new std::map<std::string, Op>{
      {"+", Op::kAdd},  {"-", Op::kSub},        {"*", Op::kMul},   {"/", Op::kDiv},
      {"%", Op::kMod},  {"^", Op::kPow},        {"and", Op::kAnd}, {"or", Op::kOr},
      {"<", Op::kLess}, {"<=", Op::kLessEqual}, {"==", Op::kEqual}};
  if (joint == "@") return MatrixProduct(builder_, a, b);
  if (joint == ">") return Join("<", std::move(b), std::move(a));
  if (joint == ">=") return Join("<=", std::move(b), std::move(a));
  if (joint == "!=")
    return builder_.Map(Op::kNot, std::array{Join("==", std::move(a), std::move(b))});
  return builder_.Map(ops.at(joint), std::move(a), std::move(b));
}

Tensor Expander::Chain(const Syntax& syntax, Frame& frame) {
  Tensor result = Value(syntax.parts[0], frame);
  for (const Syntax& part : std::span(syntax.parts).subspan(1)) {
    result = Join(part.joint, std::move(result), Value(part, frame));
  }
  return result;
}

Tensor Expander::Comparison(const Syntax& syntax, Frame& frame) {
  const std::vector<Tensor> sides = Values(syntax.parts, frame);
  Tensor result = Tensor::Scalar(builder_.Number(1).id);
  for (size_t i = 1; i < sides.size(); ++i) {
    result = Join("and", std::move(result), Join(syntax.parts[i].joint, sides[i - 1], sides[i]));
  }
  return result;
}

Tensor Expander::Indexed(const Syntax& syntax, Frame& frame) {
  Tensor array = Value(syntax.parts[0], frame);
  const auto slice_end = [&](const Syntax& end) -> std::optional<int> {
    if (end.kind == Kind::kAbsent) return std::nullopt;
    return builder_.IntegerOf(Value(end, frame), "the end of a slice");
  };
  std::vector<Subscript> subscripts;
  for (const Syntax& part : std::span(syntax.parts).subspan(1)) {
    subscripts.push_back(
        part.kind == Kind::kSlice
            ? Subscript{kNoNode, slice_end(part.parts[0]), slice_end(part.parts[1])}
            : Subscript{Value(part, frame).AsScalar("an index")});
  }
  return Index(builder_, std::move(array), subscripts);
}

Tensor Expander::Comprehension(const Syntax& syntax, Frame& frame) {
  std::vector<Tensor> items;
  std::vector<NodeId> presence;
  const Expr always = builder_.Number(1);
  Loop(syntax, 1, always, frame, items, presence);
  Tensor result = builder_.Stack(items);
  if (std::ranges::count(presence, always.id) != presence.size())
    result.present = std::move(presence);
  return result;
}

void Expander::Loop(const Syntax& syntax, size_t level, Expr present, Frame& frame,
                    std::vector<Tensor>& items, std::vector<NodeId>& presence) {
  if (level == syntax.parts.size()) {
    items.push_back(Value(syntax.parts[0], frame));
    presence.push_back(present.id);
    ElementCount({static_cast<int64_t>(items.size()), items.back().size()});
    return;
  }
  const Syntax& loop = syntax.parts[level];
  const Tensor rows = Value(loop.parts[0], frame);
  if (rows.rank() == 0) Fail(loop.parts[0].span, "'for' needs an array; to count, use range(n)");
  ++depth_;
  for (int row = 0; row < rows.shape[0]; ++row) {
    builder_.Charge(1 + rows.size() / rows.shape[0] / 16);
    frame.locals.emplace_back(loop.name, rows.Row(row));
    Expr wanted = rows.present.empty() ? present : present & builder_(rows.present[row]);
    if (loop.parts[1].kind != Kind::kAbsent) {
      wanted = wanted & builder_(Value(loop.parts[1], frame).AsScalar("a loop's condition"));
    }
    if (!wanted.IsZero()) Loop(syntax, level + 1, wanted, frame, items, presence);
    frame.locals.pop_back();
  }
  --depth_;
}

}  // namespace trmpc
