#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/graph/op.h"

namespace trmpc {

using NodeId = int32_t;
inline constexpr NodeId kNoNode = -1;
using Operands = std::array<NodeId, kMostOperands>;

// The `index` of a kSelect whose condition seldom holds, so that it pays to jump over what only its
// first branch needs.
inline constexpr int kSeldom = 1;
// The same, where the first branch equals the second unless the condition holds.
inline constexpr int kSeldomChange = 2;

struct Node {
  Op op = Op::kConstant;
  Input input = Input::kState;  // With kInput
  InputSet reads = 0;           // The kinds of input that it depends on, at any depth
  int32_t index = 0;            // Which input, table or result; for kCarry and kLoop, an Input
  Operands args = {kNoNode, kNoNode, kNoNode, kNoNode, kNoNode, kNoNode};
  double value = 0;  // With kConstant

  std::span<const NodeId> operands() const { return {args.data(), size_t(Arity(op))}; }
  bool Is(Input kind) const { return op == Op::kInput && input == kind; }
  bool IsSeldom() const { return op == Op::kSelect && index >= kSeldom; }
};

inline bool VariesBySample(const Node& node) {
  return (node.reads & (kSampleInputs | kLoopInputs)) != 0;
}
inline bool VariesByStep(const Node& node) { return (node.reads & kStepInputs) != 0; }

// Scalar expressions with every common part shared. A node's operands have lower ids than itself,
// so a walk by id needs no recursion. Nodes are simplified as they are made, in ways that keep NaN
// and infinity visible: 0 * x stays.
class Graph {
 public:
  NodeId Constant(double value);
  NodeId Leaf(Input input, int index);
  NodeId Apply(Op op, NodeId a, NodeId b = kNoNode, NodeId c = kNoNode) {
    return Apply(op, {a, b, c}, 0);
  }
  // Operands beyond the arity of `op` are ignored.
  NodeId Apply(Op op, Operands args, int table);

  // A reference lasts until the next node is made.
  const Node& operator[](NodeId id) const { return nodes_[id]; }
  int size() const { return static_cast<int>(nodes_.size()); }

  std::optional<double> ConstantValue(NodeId id) const;
  bool IsConstant(NodeId id, double value) const { return ConstantValue(id) == value; }

  // The nodes that `roots` need, themselves included, in rising order.
  std::vector<NodeId> Reachable(std::span<const NodeId> roots) const;

 private:
  NodeId Intern(const Node& node);
  size_t FindBucket(const Node& node) const;

  std::vector<Node> nodes_;
  std::vector<NodeId> buckets_;  // Open addressing, so that a node is stored only once.
};

}  // namespace trmpc
