#include "core/codegen/body_emitter.h"

#include <algorithm>

#include "core/base/status.h"

namespace trmpc {
namespace {

constexpr int kSectionLength = 128;
constexpr int kMostStackSlots = 8192;  // 512 KiB with the widest registers.

// A schedule cut into sections, with a stack slot for each value that outlives its own.
struct Sections {
  Sections(const Graph& graph, const Schedule& schedule, std::span<const NodeId> outputs) {
    std::unordered_map<NodeId, int> last_reader;
    int length = kSectionLength;
    for (const NodeId id : schedule.order) {
      if (length >= kSectionLength) {
        nodes.emplace_back();
        length = 0;
      }
      nodes.back().push_back(id);
      std::vector<NodeId> readers = {id};
      if (const auto own = schedule.optional.find(id); own != schedule.optional.end()) {
        readers.insert(readers.end(), own->second.begin(), own->second.end());
      }
      for (const NodeId reader : readers) {
        for (const NodeId operand : graph[reader].operands())
          last_reader[operand] = nodes.size() - 1;
        length += ReadsTable(graph[reader].op) ? InlineWeight(graph[reader].op) : 1;
      }
    }
    for (const NodeId id : outputs) last_reader[id] = static_cast<int>(nodes.size());

    std::vector<std::vector<int>> freed_after(nodes.size() + 1);
    std::vector<int> free;
    const auto assign = [&](NodeId id) {
      if (free.empty()) free.push_back(slot_count++);
      slots[id] = free.back();
      free.pop_back();
      freed_after[last_reader[id]].push_back(slots[id]);
    };
    for (const NodeId id : graph.Reachable(outputs)) {
      if (graph[id].op != Op::kInput || !VariesBySample(graph[id])) continue;
      inputs.push_back(id);
      assign(id);
    }
    for (int section = 0; section < nodes.size(); ++section) {
      for (const NodeId id : nodes[section]) {
        if (last_reader[id] > section) assign(id);
      }
      free.insert(free.end(), freed_after[section].begin(), freed_after[section].end());
    }
  }

  std::vector<std::vector<NodeId>> nodes;
  std::vector<NodeId> inputs;
  std::unordered_map<NodeId, int> slots;
  int slot_count = 0;
};

// The stack slots, as one function sees them.
struct Stack {
  Vec Load(NodeId id) const { return lanes(lanes.ir().CreateLoad(lanes.reals(), Address(id))); }
  void Store(NodeId id, Vec value) const { lanes.ir().CreateStore(value.value, Address(id)); }
  llvm::Value* Address(NodeId id) const {
    return lanes.ir().CreateConstGEP1_64(lanes.reals(), base, sections.slots.at(id));
  }

  Lanes& lanes;
  const Sections& sections;
  llvm::Value* base;
};

std::vector<Vec> Numbers(NodeEmitter& emitter, std::span<const NodeId> nodes) {
  std::vector<Vec> values;
  for (const NodeId id : nodes) values.push_back(emitter.Number(id));
  return values;
}

}  // namespace

absl::StatusOr<std::vector<Vec>> EmitBody(Lanes& lanes, const KernelGraph& kernel,
                                          const UniformLayout& layout, const SharedData& shared,
                                          std::span<const NodeId> outputs,
                                          const std::function<Vec(int row)>& input) {
  const Graph& graph = kernel.graph;
  const Schedule schedule(graph, outputs);
  const auto fetch_input = [&](NodeId id) { return input(kernel.RowOf(graph[id])); };
  if (schedule.weight <= kHeaviestInline) {
    NodeEmitter emitter(lanes, graph, layout, schedule, shared, fetch_input, nullptr);
    for (const NodeId id : schedule.order) emitter.Emit(id);
    return Numbers(emitter, outputs);
  }

  const Sections sections(graph, schedule, outputs);
  if (sections.slot_count > kMostStackSlots) {
    return TooLarge(
        "a step keeps {} intermediate values at once, and the limit is {}; use smaller arrays",
        sections.slot_count, kMostStackSlots);
  }
  const Stack stack{lanes, sections, lanes.StackArray(lanes.reals(), sections.slot_count)};
  for (const NodeId id : sections.inputs) stack.Store(id, fetch_input(id));

  OutlinedFunctions outlined;
  for (const std::vector<NodeId>& nodes : sections.nodes) {
    Lanes inner(lanes.module(), lanes.target(), lanes.single(), lanes.count());
    llvm::IRBuilder<>& ir = inner.ir();
    llvm::Function* function = inner.Begin(
        "", ir.getVoidTy(), {ir.getPtrTy(), ir.getPtrTy(), ir.getInt64Ty(), ir.getPtrTy()});
    function->addParamAttr(0, llvm::Attribute::NoAlias);
    const Stack passed{inner, sections, function->getArg(0)};
    NodeEmitter emitter(
        inner, graph, layout, schedule,
        {function->getArg(1), function->getArg(2), function->getArg(3), shared.lanes_are_steps},
        [&](NodeId id) { return passed.Load(id); }, &outlined);
    for (const NodeId id : nodes) {
      emitter.Emit(id);
      if (sections.slots.contains(id)) passed.Store(id, emitter.Number(id));
    }
    ir.CreateRetVoid();
    lanes.ir().CreateCall(function, {stack.base, shared.uniforms, shared.step, shared.tables});
  }
  NodeEmitter emitter(
      lanes, graph, layout, schedule, shared, [&](NodeId id) { return stack.Load(id); }, nullptr);
  return Numbers(emitter, outputs);
}

}  // namespace trmpc
