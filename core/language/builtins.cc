#include "core/language/builtins.h"

#include <cmath>

#include "core/base/limits.h"
#include "core/graph/rewrite.h"
#include "core/language/indexing.h"
#include "core/language/linear_algebra.h"
#include "core/language/source_text.h"

namespace trmpc {
namespace {

using Elements = std::span<const Expr>;
constexpr int kAnyCount = kMaxArraySize;

BuiltinFunction Elementwise(Op op, const char* parameters = "x") {
  return {parameters, Arity(op), Arity(op), [op](Builder& b, Arguments x) { return b.Map(op, x); }};
}

BuiltinFunction Reduction(Op op, double identity) {
  return {"array", 1, 1,
          [=](Builder& b, Arguments x) { return Tensor::Scalar(b.Reduce(x[0], op, identity).id); }};
}

// With one argument its extreme element; with more, their extreme element by element.
BuiltinFunction Extreme(Op op, double identity) {
  return {"a, b, ...", 1, kAnyCount, [=](Builder& b, Arguments x) {
            if (x.size() == 1 && x[0].rank() == 0)
              Fail({}, "min and max need an array, or two or more values");
            if (x.size() == 1) return Tensor::Scalar(b.Reduce(x[0], op, identity).id);
            Tensor result = x[0];
            for (const Tensor& next : x.subspan(1)) result = b.Map(op, std::move(result), next);
            return result;
          }};
}

BuiltinFunction Random(Scenario::Draw kind, const char* parameters) {
  return {parameters, 2, 2, [kind](Builder& b, Arguments x) {
            return b.Map(x, [&](Elements e) {
              std::vector<Scenario::Draw>& draws = b.problem().scenario.draws;
              draws.push_back(kind);
              const Expr draw = b(b.graph().Leaf(Input::kDraw, draws.size() - 1));
              return e[0] + draw * (kind == Scenario::Draw::kUniform ? e[1] - e[0] : e[1]);
            });
          }};
}

Tensor ClampEach(Builder& b, Arguments x) {
  return b.Map(x, [](Elements e) { return Clamp(e[0], e[1], e[2]); });
}

Tensor Ceiling(Builder& b, Arguments x) {
  return b.Map(x, [](Elements e) { return -(-e[0]).Apply(Op::kFloor); });
}

Tensor Dot(Builder& b, Arguments x) {
  return MatrixProduct(b, x[0].AsVector("each argument of dot"),
                       x[1].AsVector("each argument of dot"));
}

Tensor Norm(Builder& b, Arguments x) {
  return Tensor::Scalar(b.Reduce(b.Map(Op::kMul, x[0], x[0]), Op::kAdd, 0).Apply(Op::kSqrt).id);
}

Tensor Interp(Builder& b, Arguments x) {
  return b.Map(x.first(1), [&](Elements e) { return Interpolate(b, e[0], x[1], x[2]); });
}

Tensor Length(Builder& b, Arguments x) {
  if (x[0].rank() == 0) Fail({}, "len needs an array, not a single number");
  if (x[0].present.empty()) return Tensor::Scalar(b.Number(x[0].shape[0]).id);
  return Tensor::Scalar(b.Reduce({{x[0].shape[0]}, x[0].present}, Op::kAdd, 0).id);
}

Tensor Range(Builder& b, Arguments x) {
  const auto end = [&](int i) { return b.IntegerOf(x[i], "each argument of range"); };
  const int from = x.size() == 2 ? end(0) : 0;
  Tensor result = b.Fill({std::max(end(x.size() - 1) - from, 0)}, 0);
  for (int i = 0; i < result.size(); ++i) result.nodes[i] = b.Number(from + i).id;
  return result;
}

Tensor Zeros(Builder& b, Arguments x) {
  Shape shape;
  for (const Tensor& length : x) {
    shape.push_back(b.IntegerOf(length, "a length"));
    if (shape.back() < 0) Fail({}, "a length cannot be negative");
  }
  return b.Fill(shape, 0);
}

Tensor Eye(Builder& b, Arguments x) { return Diagonal(b, b.Fill(Zeros(b, x).shape, 1)); }

Tensor Concat(Builder& b, Arguments x) {
  std::vector<Tensor> rows;
  for (const Tensor& part : x) {
    if (part.AsFixed("an argument of concat").rank() == 0) {
      rows.push_back(part);
      continue;
    }
    b.Charge(part.shape[0]);
    ElementCount({static_cast<int64_t>(rows.size()) + part.shape[0]});
    for (int row = 0; row < part.shape[0]; ++row) rows.push_back(part.Row(row));
  }
  return b.Stack(rows);
}

Tensor Previous(Builder& b, Arguments x) {
  const InputSet allowed = SetOf(Input::kControl, Input::kValue);
  for (const NodeId node : x[0].nodes) {
    const InputSet reads = b.graph()[node].reads;
    if ((reads & ~allowed) != 0 || (reads & SetOf(Input::kControl)) == 0) {
      Fail({}, "prev takes a control; to remember anything else, add a state with 'next'");
    }
  }
  std::vector<NodeId> previous;
  for (size_t i = 0; i < b.problem().controls.size(); ++i) {
    previous.push_back(b.graph().Leaf(Input::kPreviousControl, i));
  }
  b.Charge(previous.size() + b.graph().size() / 64 + b.graph().Reachable(x[0].nodes).size());
  return {x[0].shape, Substitute(b.graph(), x[0].nodes, Input::kControl, previous), x[0].present};
}

}  // namespace

const std::map<std::string, BuiltinFunction>& BuiltinFunctions() {
  static const auto& functions = *new std::map<std::string, BuiltinFunction>{
      {"sin", Elementwise(Op::kSin)},
      {"cos", Elementwise(Op::kCos)},
      {"tan", Elementwise(Op::kTan)},
      {"asin", Elementwise(Op::kAsin)},
      {"acos", Elementwise(Op::kAcos)},
      {"atan", Elementwise(Op::kAtan)},
      {"sinh", Elementwise(Op::kSinh)},
      {"cosh", Elementwise(Op::kCosh)},
      {"tanh", Elementwise(Op::kTanh)},
      {"exp", Elementwise(Op::kExp)},
      {"log", Elementwise(Op::kLog)},
      {"expm1", Elementwise(Op::kExpm1)},
      {"log1p", Elementwise(Op::kLog1p)},
      {"erf", Elementwise(Op::kErf)},
      {"sqrt", Elementwise(Op::kSqrt)},
      {"abs", Elementwise(Op::kAbs)},
      {"sign", Elementwise(Op::kSign)},
      {"floor", Elementwise(Op::kFloor)},
      {"ceil", {"x", 1, 1, Ceiling}},
      {"round", Elementwise(Op::kRound)},
      {"wrap", Elementwise(Op::kWrap, "angle")},
      {"atan2", Elementwise(Op::kAtan2, "y, x")},
      {"hypot", Elementwise(Op::kHypot, "x, y")},
      {"where", Elementwise(Op::kSelect, "condition, a, b")},
      {"clamp", {"x, lo, hi", 3, 3, ClampEach}},
      {"min", Extreme(Op::kMin, INFINITY)},
      {"max", Extreme(Op::kMax, -INFINITY)},
      {"sum", Reduction(Op::kAdd, 0)},
      {"all", Reduction(Op::kAnd, 1)},
      {"any", Reduction(Op::kOr, 0)},
      {"dot", {"a, b", 2, 2, Dot}},
      {"cross", {"a, b", 2, 2, [](Builder& b, Arguments x) { return Cross(b, x[0], x[1]); }}},
      {"norm", {"vector", 1, 1, Norm}},
      {"solve",
       {"matrix, right", 2, 2, [](Builder& b, Arguments x) { return Solve(b, x[0], x[1]); }}},
      {"transpose", {"matrix", 1, 1, [](Builder&, Arguments x) { return Transpose(x[0]); }}},
      {"diag", {"vector", 1, 1, [](Builder& b, Arguments x) { return Diagonal(b, x[0]); }}},
      {"eye", {"n", 1, 1, Eye}},
      {"zeros", {"rows, ...", 1, kMaxArrayRank, Zeros}},
      {"concat", {"a, b, ...", 1, kAnyCount, Concat}},
      {"interp", {"x, xs, ys", 3, 3, Interp}},
      {"len", {"array", 1, 1, Length}},
      {"range", {"[from, ]to", 1, 2, Range}},
      {"prev", {"control", 1, 1, Previous}},
      {"uniform", Random(Scenario::Draw::kUniform, "lo, hi")},
      {"normal", Random(Scenario::Draw::kNormal, "mean, deviation")},
  };
  return functions;
}

}  // namespace trmpc
