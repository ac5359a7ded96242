#pragma once

#include <absl/functional/function_ref.h>

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "core/graph/expr.h"
#include "core/graph/problem.h"

namespace trmpc {

using Shape = std::vector<int64_t>;

// Fails past the limits on an array's size.
int ElementCount(const Shape& shape);

// "a single number", or "an array of shape [2, 3]".
std::string DescribeShape(const Shape& shape);

// The value of an expression: a node for each element, in row-major order.
struct Tensor {
  Shape shape;
  std::vector<NodeId> nodes;
  // When rows come and go: for each row, the condition that it is there. Else empty.
  std::vector<NodeId> present;

  static Tensor Scalar(NodeId node) { return {{}, {node}}; }
  int rank() const { return static_cast<int>(shape.size()); }
  int size() const { return static_cast<int>(nodes.size()); }
  Tensor Row(int row) const;

  // These fail unless the tensor is as they say. `role` names it, as in "a cost".
  NodeId AsScalar(std::string_view role) const;
  const Tensor& AsFixed(std::string_view role) const;
  const Tensor& AsVector(std::string_view role) const;
};

// Adds to a problem's graph, and counts the work so that no text expands without bound.
class Builder {
 public:
  explicit Builder(Problem& problem) : problem_(problem) {}

  Problem& problem() { return problem_; }
  Graph& graph() { return problem_.graph; }
  Expr operator()(NodeId node) { return {&graph(), node}; }
  Expr Number(double value) { return {&graph(), graph().Constant(value)}; }

  // Call before doing this much work.
  void Charge(int64_t work);

  // Combines tensors element by element, broadcasting as NumPy does.
  Tensor Map(std::span<const Tensor> operands,
             absl::FunctionRef<Expr(std::span<const Expr>)> combine);
  Tensor Map(Op op, std::span<const Tensor> operands);
  Tensor Map(Op op, Tensor a, Tensor b);
  Tensor BroadcastTo(const Tensor& tensor, const Shape& shape);
  Tensor Fill(const Shape& shape, double value);
  Tensor Stack(std::span<const Tensor> rows);

  // Folds all elements that are present with `op`, from `identity`.
  Expr Reduce(const Tensor& tensor, Op op, double identity);

  // The number that an expression must have before anything runs.
  double ConstantOf(const Tensor& tensor, std::string_view role);
  int IntegerOf(const Tensor& tensor, std::string_view role);

 private:
  Problem& problem_;
  int64_t work_ = 0;
};

}  // namespace trmpc
