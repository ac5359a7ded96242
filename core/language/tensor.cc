#include "core/language/tensor.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/base/limits.h"
#include "core/language/source_text.h"

namespace trmpc {
namespace {

constexpr double kLargestInteger = 1e9;

Shape CommonShape(Shape a, Shape b) {
  if (a.size() < b.size()) std::swap(a, b);
  Shape common = a;
  for (size_t i = 1; i <= b.size(); ++i) {
    int64_t& length = common[a.size() - i];
    const int64_t other = b[b.size() - i];
    if (length != other && length != 1 && other != 1) {
      Fail({}, "shapes [{}] and [{}] do not match; arrays combine element by element",
           fmt::join(a, ", "), fmt::join(b, ", "));
    }
    if (length == 1) length = other;
  }
  return common;
}

// Where element `place` of `shape` lies in a tensor that is broadcast to it.
int BroadcastPlace(const Shape& from, const Shape& shape, int64_t place) {
  int64_t source = 0, stride = 1;
  for (size_t i = 1; i <= from.size(); ++i) {
    const int64_t length = shape[shape.size() - i], own = from[from.size() - i];
    if (own != 1) source += place % length * stride;
    place /= length;
    stride *= own;
  }
  return static_cast<int>(source);
}

}  // namespace

int ElementCount(const Shape& shape) {
  if (shape.size() > kMaxArrayRank)
    FailLimit({}, "an array may have at most {} axes", kMaxArrayRank);
  int64_t count = 1, room = 1;  // An empty axis must not hide a huge one.
  for (const int64_t length : shape) {
    count *= length;
    room *= std::max<int64_t>(length, 1);
    if (room > kMaxArraySize) FailLimit({}, "an array may have at most {} elements", kMaxArraySize);
  }
  return static_cast<int>(count);
}

std::string DescribeShape(const Shape& shape) {
  return shape.empty() ? "a single number"
                       : fmt::format("an array of shape [{}]", fmt::join(shape, ", "));
}

Tensor Tensor::Row(int row) const {
  const int64_t width = size() / shape[0];
  return {{shape.begin() + 1, shape.end()},
          {nodes.begin() + row * width, nodes.begin() + (row + 1) * width}};
}

NodeId Tensor::AsScalar(std::string_view role) const {
  if (rank() != 0) {
    Fail({}, "{} must be a single number, not {}; use an index, sum() or all()", role,
         DescribeShape(shape));
  }
  return nodes[0];
}

const Tensor& Tensor::AsFixed(std::string_view role) const {
  if (!present.empty()) {
    Fail({}, "{} cannot have a varying number of rows; use sum, min, max, all or any over them",
         role);
  }
  return *this;
}

const Tensor& Tensor::AsVector(std::string_view role) const {
  if (rank() != 1) Fail({}, "{} must be a vector, not {}", role, DescribeShape(shape));
  return AsFixed(role);
}

void Builder::Charge(int64_t work) {
  work_ += work;
  if (work_ > kMaxExpansionWork || graph().size() > kMaxGraphNodes) {
    FailLimit(
        {},
        "the problem is too large: with arrays, loops and functions written out it may have at "
        "most {} distinct operations, and {} with repeats",
        kMaxGraphNodes, kMaxExpansionWork);
  }
}

Tensor Builder::Map(std::span<const Tensor> operands,
                    absl::FunctionRef<Expr(std::span<const Expr>)> combine) {
  Tensor result;
  for (const Tensor& operand : operands) result.shape = CommonShape(result.shape, operand.shape);
  for (const Tensor& operand : operands) {
    if (operand.present.empty()) continue;
    if (operand.rank() != result.rank() || operand.shape[0] != result.shape[0] ||
        (!result.present.empty() && result.present != operand.present)) {
      Fail({}, "these arrays' rows vary apart from each other; loop over one of them with 'for'");
    }
    result.present = operand.present;
  }
  const int count = ElementCount(result.shape);
  std::vector<Expr> elements(operands.size());
  for (int i = 0; i < count; ++i) {
    Charge(1);
    for (size_t k = 0; k < operands.size(); ++k) {
      elements[k] = (*this)(operands[k].nodes[BroadcastPlace(operands[k].shape, result.shape, i)]);
    }
    result.nodes.push_back(combine(elements).id);
  }
  return result;
}

Tensor Builder::Map(Op op, std::span<const Tensor> operands) {
  return Map(operands, [&](std::span<const Expr> x) {
    const auto arg = [&](size_t i) { return i < x.size() ? x[i].id : kNoNode; };
    return (*this)(graph().Apply(op, arg(0), arg(1), arg(2)));
  });
}

Tensor Builder::Map(Op op, Tensor a, Tensor b) {
  const std::array operands = {std::move(a), std::move(b)};
  return Map(op, operands);
}

Tensor Builder::BroadcastTo(const Tensor& tensor, const Shape& shape) {
  const bool fits = tensor.AsFixed("this value").shape.size() <= shape.size() &&
                    std::equal(tensor.shape.rbegin(), tensor.shape.rend(), shape.rbegin());
  if (!fits)
    Fail({}, "expected {}, but this is {}", DescribeShape(shape), DescribeShape(tensor.shape));
  const std::array operands = {tensor, Fill(shape, 0)};
  return Map(operands, [](std::span<const Expr> x) { return x[0]; });
}

Tensor Builder::Fill(const Shape& shape, double value) {
  Charge(ElementCount(shape));
  return {shape, std::vector<NodeId>(ElementCount(shape), Number(value).id)};
}

Tensor Builder::Stack(std::span<const Tensor> rows) {
  Tensor result{rows.empty() ? Shape() : rows[0].shape};
  result.shape.insert(result.shape.begin(), rows.size());
  Charge(ElementCount(result.shape));
  for (const Tensor& row : rows) {
    if (row.AsFixed("an item of a list").shape != rows[0].shape) {
      Fail({},
           "a list's items must have one shape, but here are {} and {}; to join vectors use "
           "concat()",
           DescribeShape(rows[0].shape), DescribeShape(row.shape));
    }
    result.nodes.insert(result.nodes.end(), row.nodes.begin(), row.nodes.end());
  }
  return result;
}

Expr Builder::Reduce(const Tensor& tensor, Op op, double identity) {
  Charge(tensor.size());
  Expr total = Number(identity);
  if (tensor.present.empty()) {
    for (const NodeId node : tensor.nodes) total = total.Apply(op, (*this)(node));
    return total;
  }
  Charge(tensor.shape[0]);
  for (int row = 0; row < tensor.shape[0]; ++row) {
    const Expr part = Reduce(tensor.Row(row), op, identity);
    total = total.Apply(op, Where((*this)(tensor.present[row]), part, Number(identity)));
  }
  return total;
}

double Builder::ConstantOf(const Tensor& tensor, std::string_view role) {
  const std::optional<double> value = graph().ConstantValue(tensor.AsScalar(role));
  if (!value) Fail({}, "{} must be known in advance; use numbers and 'const' names only", role);
  if (std::isnan(*value)) Fail({}, "{} is not a number (NaN)", role);
  return *value;
}

int Builder::IntegerOf(const Tensor& tensor, std::string_view role) {
  const double value = ConstantOf(tensor, role);
  if (std::abs(value) > kLargestInteger) FailLimit({}, "{} is far too large: {}", role, value);
  if (std::abs(value - std::round(value)) > 1e-9)
    Fail({}, "{} must be a whole number, not {}", role, value);
  return static_cast<int>(std::round(value));
}

}  // namespace trmpc
