#include "core/graph/graph.h"

#include <absl/hash/hash.h>

#include <algorithm>
#include <bit>
#include <tuple>

#include "core/graph/simplify.h"

namespace trmpc {
namespace {

auto Identity(const Node& node) {
  return std::tuple(node.op, node.input, node.index, node.args,
                    std::bit_cast<uint64_t>(node.value));
}

bool Commutes(Op op) {
  return op == Op::kAdd || op == Op::kMul || op == Op::kEqual || op == Op::kAnd || op == Op::kOr;
}

}  // namespace

NodeId Graph::Constant(double value) { return Intern({.value = value}); }

NodeId Graph::Leaf(Input input, int index) {
  return Intern({.op = Op::kInput, .input = input, .reads = SetOf(input), .index = index});
}

NodeId Graph::Apply(Op op, Operands args, int table) {
  std::fill(args.begin() + Arity(op), args.end(), kNoNode);
  if (Commutes(op) && args[0] > args[1]) std::swap(args[0], args[1]);
  Node node{.op = op, .index = table, .args = args};
  if (ReadsTable(op)) node.reads = SetOf(Input::kValue);
  for (const NodeId operand : node.operands()) node.reads |= nodes_[operand].reads;
  if (op == Op::kCarry) node.reads |= SetOf(static_cast<Input>(table));
  // A loop closes over its variables, and is never worked out once for all samples.
  if (op == Op::kLoop)
    node.reads = (node.reads & ~SetOf(static_cast<Input>(table))) | SetOf(Input::kState);
  if (node.reads == 0) {
    const auto value = [&](int i) { return args[i] == kNoNode ? 0 : nodes_[args[i]].value; };
    return Constant(ApplyOp(op, value(0), value(1), value(2)));
  }
  const NodeId simpler = Simplify(*this, op, args);
  return simpler != kNoNode ? simpler : Intern(node);
}

std::optional<double> Graph::ConstantValue(NodeId id) const {
  if (nodes_[id].op != Op::kConstant) return std::nullopt;
  return nodes_[id].value;
}

std::vector<NodeId> Graph::Reachable(std::span<const NodeId> roots) const {
  std::vector<bool> seen(nodes_.size());
  std::vector<NodeId> found;
  const auto visit = [&](NodeId id) {
    if (!seen[id]) found.push_back(id);
    seen[id] = true;
  };
  std::ranges::for_each(roots, visit);
  for (size_t i = 0; i < found.size(); ++i)
    std::ranges::for_each(nodes_[found[i]].operands(), visit);
  std::ranges::sort(found);
  return found;
}

size_t Graph::FindBucket(const Node& node) const {
  const auto identity = Identity(node);
  const size_t mask = buckets_.size() - 1;
  size_t bucket = absl::HashOf(identity) & mask;
  while (buckets_[bucket] != kNoNode && Identity(nodes_[buckets_[bucket]]) != identity) {
    bucket = (bucket + 1) & mask;
  }
  return bucket;
}

NodeId Graph::Intern(const Node& node) {
  if (2 * nodes_.size() >= buckets_.size()) {
    buckets_.assign(std::max<size_t>(64, 2 * buckets_.size()), kNoNode);
    for (NodeId id = 0; id < size(); ++id) buckets_[FindBucket(nodes_[id])] = id;
  }
  NodeId& id = buckets_[FindBucket(node)];
  if (id == kNoNode) {
    id = size();
    nodes_.push_back(node);
  }
  return id;
}

}  // namespace trmpc
