#pragma once

#include <functional>
#include <map>
#include <unordered_map>

#include "core/codegen/kernel_graph.h"
#include "core/codegen/lanes.h"
#include "core/codegen/schedule.h"
#include "core/codegen/uniform_layout.h"

namespace trmpc {

// Where generated code finds what all samples share.
struct SharedData {
  llvm::Value* uniforms = nullptr;  // UniformLayout's table
  llvm::Value* step = nullptr;      // The step that the lanes are at
  llvm::Value* tables = nullptr;    // TableView[]
  bool lanes_are_steps = false;     // Lane i is at `step` + i.
};

// The maths functions that a large kernel calls and does not inline, to keep compiling quick.
using OutlinedFunctions = std::map<Op, llvm::Function*>;

// Writes the instructions for graph nodes into one function.
class NodeEmitter {
 public:
  // `fetch` gives inputs that differ between samples, and nodes that another function computed.
  NodeEmitter(Lanes& lanes, const Graph& graph, const UniformLayout& layout,
              const Schedule& schedule, const SharedData& shared, std::function<Vec(NodeId)> fetch,
              OutlinedFunctions* outlined)
      : lanes_(lanes),
        graph_(graph),
        layout_(layout),
        schedule_(schedule),
        shared_(shared),
        fetch_(std::move(fetch)),
        outlined_(outlined) {}

  // Call in the schedule's order.
  void Emit(NodeId id);

  // From now on, the node comes from `fetch`.
  void Forget(NodeId id) { values_.erase(id); }

  // The node as a number, also if it is a condition.
  Vec Number(NodeId id);
  // The node as a mask.
  Vec Condition(NodeId id);

 private:
  Vec Compute(NodeId id);
  Vec Function(Op op, Vec a, Vec b);
  Vec SelectWithJump(const Node& node, std::span<const NodeId> optional);
  llvm::Value* UniformAddress(NodeId id);
  llvm::Value* TableField(const Node& node, llvm::Type* type, size_t offset);
  llvm::Value* WholeIndex(const Node& node);
  // Reads `elements` neighbours as one `type`.
  llvm::Value* Gather(const Node& node, int elements, llvm::Type* type);
  Vec Lookup(const Node& node);
  std::pair<Vec, Vec> LookupTwoCells(const Node& left);
  // Leaves the node to a C++ function that is given its table.
  Vec SearchTable(const Node& node);

  Lanes& lanes_;
  const Graph& graph_;
  const UniformLayout& layout_;
  const Schedule& schedule_;
  SharedData shared_;
  std::function<Vec(NodeId)> fetch_;
  OutlinedFunctions* outlined_;             // Null when everything is inline
  std::unordered_map<NodeId, Vec> values_;  // Conditions are held as masks.
};

}  // namespace trmpc
