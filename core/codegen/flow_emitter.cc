#include "core/codegen/flow_emitter.h"

#include <absl/container/flat_hash_map.h>
#include <llvm/IR/MDBuilder.h>

#include "core/base/status.h"
#include "core/codegen/sections.h"

namespace trmpc {
namespace {

using Kind = Flow::Block::Kind;

constexpr int kMostStackSlots = 16'384;  // 1 MiB with the widest registers.
constexpr int kFunctionLength = 600;
constexpr int kLongestInlineGuarded = 40;
constexpr int kLongestIdle = 20;  // Steps
constexpr int kHeaviestInlineMaths = 4000;

// What all functions of one flow share.
struct Context {
  const Graph& graph;
  const UniformLayout& layout;
  const Schedule& schedule;
  const Flow& flow;
  const Sections& sections;
  OutlinedFunctions* outlined;

  bool IsGiven(int value) const { return value < std::ssize(flow.given); }
};

// The flags and the slots, as one function sees them.
class Stack {
 public:
  Stack(Lanes& lanes, const Sections& sections, llvm::Value* base)
      : lanes_(lanes), sections_(sections), base_(base) {}

  static int Size(const Lanes& lanes, const Sections& sections) {
    return sections.slot_count + sections.flag_count / lanes.target().register_bytes + 1;
  }

  // LLVM does not merge a load `afresh` with an earlier one.
  Vec Load(int value, bool afresh = false) const {
    return lanes_(lanes_.ir().CreateLoad(lanes_.reals(), Slot(value), afresh));
  }
  llvm::Value* HoldsAnywhere(int value) const {
    return lanes_.ir().CreateIsNotNull(
        lanes_.ir().CreateLoad(lanes_.ir().getInt8Ty(), Flag(value)));
  }

  bool HasSlot(int value) const { return sections_.slots[value] != Sections::kNone; }
  bool HasFlag(int value) const { return sections_.flags[value] != Sections::kNone; }
  void Store(int value, Vec number) const { lanes_.ir().CreateStore(number.value, Slot(value)); }
  void Note(int value, Vec condition) const {
    llvm::IRBuilder<>& ir = lanes_.ir();
    ir.CreateStore(ir.CreateZExt(ir.CreateOrReduce(condition.value), ir.getInt8Ty()), Flag(value));
  }

 private:
  llvm::Value* Slot(int value) const {
    return lanes_.ir().CreateConstGEP1_64(lanes_.reals(), base_, sections_.slots[value]);
  }
  llvm::Value* Flag(int value) const {
    llvm::IRBuilder<>& ir = lanes_.ir();
    return ir.CreateConstGEP1_64(ir.getInt8Ty(),
                                 ir.CreateConstGEP1_64(lanes_.reals(), base_, sections_.slot_count),
                                 sections_.flags[value]);
  }

  Lanes& lanes_;
  const Sections& sections_;
  llvm::Value* base_;
};

// Writes one section's steps.
class StepEmitter {
 public:
  StepEmitter(Lanes& lanes, const Context& context, const SharedData& shared, llvm::Value* base)
      : context_(context),
        stack_(lanes, context.sections, base),
        nodes_(
            lanes, context.graph, context.layout, context.schedule, shared,
            [this](NodeId id) { return Fetch(value_of_.at(id)); }, context.outlined) {}

  void Emit(const Flow::Step& step) {
    ++now_;
    if (step.node == kNoNode) return Copy(step.args[0], step.result);
    const std::span<const NodeId> operands = context_.graph[step.node].operands();
    for (size_t i = operands.size(); i-- > 0;) {
      value_of_[operands[i]] = step.args[i];
      Use(step.args[i]);
    }
    nodes_.Emit(step.node);
    known_[step.result] = {.node = step.node, .used = now_};
    if (stack_.HasSlot(step.result)) stack_.Store(step.result, nodes_.Number(step.node));
    if (stack_.HasFlag(step.result)) stack_.Note(step.result, nodes_.Condition(step.node));
  }

 private:
  struct Known {
    NodeId node = kNoNode;  // If `nodes_` holds it
    Vec number;             // If it was loaded or copied
    int used = 0;
    bool dropped = false;
  };

  // A value that has lain idle is read from its slot again. Else LLVM would spill it to a second
  // one.
  void Use(int value) {
    Known& known = known_[value];
    if (known.used > 0 && now_ - known.used > kLongestIdle && stack_.HasSlot(value)) {
      nodes_.Forget(known.node);
      known = {.dropped = true};
    }
    known.used = now_;
  }

  Vec Fetch(int value) {
    Known& known = known_[value];
    if (known.number.value == nullptr) known.number = stack_.Load(value, known.dropped);
    return known.number;
  }

  void Copy(int from, int to) {
    Use(from);
    const NodeId node = context_.IsGiven(from) ? context_.flow.given[from] : known_[from].node;
    if (node != kNoNode) value_of_[node] = from;
    const Vec number = node == kNoNode ? Fetch(from) : nodes_.Number(node);
    known_[to] = {.number = number, .used = now_};
    if (stack_.HasSlot(to)) stack_.Store(to, number);
    if (stack_.HasFlag(to)) stack_.Note(to, Differs(number, 0));
  }

  const Context& context_;
  Stack stack_;
  NodeEmitter nodes_;
  absl::flat_hash_map<NodeId, int> value_of_;
  absl::flat_hash_map<int, Known> known_;
  int now_ = 0;
};

// Writes a function whose body is `emit`'s, and a call of it.
void EmitCall(Lanes& caller, const SharedData& shared, llvm::Value* base,
              absl::FunctionRef<void(Lanes&, const SharedData&, llvm::Value* base)> emit) {
  Lanes lanes(caller.module(), caller.target(), caller.single(), caller.count());
  llvm::IRBuilder<>& ir = lanes.ir();
  llvm::Function* function = lanes.Begin(
      "", ir.getVoidTy(), {ir.getPtrTy(), ir.getPtrTy(), ir.getInt64Ty(), ir.getPtrTy()});
  function->addParamAttr(0, llvm::Attribute::NoAlias);
  // Scheduling for one model of CPU takes a quarter of the time to compile, and gains nothing here.
  function->addFnAttr("tune-cpu", "generic");
  emit(lanes,
       {function->getArg(1), function->getArg(2), function->getArg(3), shared.lanes_are_steps},
       function->getArg(0));
  ir.CreateRetVoid();
  caller.ir().CreateCall(function, {base, shared.uniforms, shared.step, shared.tables});
}

// Such a section is a function of its own, so that the tests of many lie in few cache lines.
bool StandsApart(const Sections::Section& section) {
  return section.block->kind == Kind::kGuarded && section.steps.size() > kLongestInlineGuarded;
}

void EmitSection(Lanes& lanes, const Context& context, const SharedData& shared, llvm::Value* base,
                 const Sections::Section& section) {
  const auto emit = [&](Lanes& into, const SharedData& passed, llvm::Value* slots) {
    StepEmitter emitter(into, context, passed, slots);
    for (const Flow::Step& step : section.steps) emitter.Emit(step);
  };
  if (section.block->kind != Kind::kGuarded) return emit(lanes, shared, base);
  llvm::IRBuilder<>& ir = lanes.ir();
  llvm::BasicBlock *taken = lanes.NewBlock(), *after = lanes.NewBlock();
  ir.CreateCondBr(Stack(lanes, context.sections, base).HoldsAnywhere(section.block->condition),
                  taken, after, llvm::MDBuilder(ir.getContext()).createBranchWeights(1, 8));
  ir.SetInsertPoint(taken);
  StandsApart(section) ? EmitCall(lanes, shared, base, emit) : emit(lanes, shared, base);
  ir.CreateBr(after);
  ir.SetInsertPoint(after);
}

// The loops, and the calls within and between them.
void EmitSections(Lanes& lanes, const Context& context, const SharedData& shared,
                  llvm::Value* base) {
  llvm::IRBuilder<>& ir = lanes.ir();
  const Stack stack(lanes, context.sections, base);
  const std::span<const Sections::Section> all = context.sections.sections;
  std::vector<llvm::PHINode*> rounds;
  size_t first = 0, length = 0;
  for (size_t i = 0; i < all.size(); ++i) {
    const Flow::Block& block = *all[i].block;
    length += StandsApart(all[i]) ? 4 : all[i].steps.size();
    const bool is_straight = block.kind == Kind::kPlain || block.kind == Kind::kGuarded;
    if (is_straight && length < kFunctionLength && i + 1 < all.size() &&
        !(block.kind == Kind::kPlain && all[i + 1].block == &block))
      continue;
    const auto emit = [&](Lanes& into, const SharedData& passed, llvm::Value* slots) {
      for (size_t s = first; s <= i; ++s) EmitSection(into, context, passed, slots, all[s]);
    };
    if (length > 0) EmitCall(lanes, shared, base, emit);
    first = i + 1;
    length = 0;
    if (is_straight) continue;

    llvm::BasicBlock *before = ir.GetInsertBlock(), *next = lanes.NewBlock();
    if (block.kind == Kind::kLoopStart) {
      ir.CreateBr(next);
      ir.SetInsertPoint(next);
      rounds.push_back(ir.CreatePHI(ir.getInt32Ty(), 2));
      rounds.back()->addIncoming(ir.getInt32(0), before);
      continue;
    }
    llvm::Value* done = ir.CreateAdd(rounds.back(), ir.getInt32(1));
    rounds.back()->addIncoming(done, before);
    ir.CreateCondBr(ir.CreateAnd(ir.CreateICmpSLT(done, ir.getInt32(block.most_rounds)),
                                 stack.HoldsAnywhere(block.condition)),
                    rounds.back()->getParent(), next);
    ir.SetInsertPoint(next);
    rounds.pop_back();
  }
}

int WeightOfMaths(const Graph& graph, std::span<const NodeId> nodes) {
  int weight = 0;
  for (const NodeId id : nodes) weight += InlineWeight(graph[id].op) - 1;
  return weight;
}

}  // namespace

absl::StatusOr<std::vector<Vec>> EmitFlow(Lanes& lanes, const Graph& graph,
                                          const UniformLayout& layout, const Schedule& schedule,
                                          const SharedData& shared, std::span<const NodeId> outputs,
                                          const std::function<Vec(NodeId)>& input) {
  const Flow flow(
      graph, outputs, [&](NodeId id) { return !VariesBySample(graph[id]); },
      [&](NodeId id) { return graph[id].IsSeldom() || schedule.optional.contains(id); });
  const Sections sections(graph, flow);
  if (sections.slot_count > kMostStackSlots) {
    return TooLarge(
        "a step keeps {} intermediate values at once, and the limit is {}; use smaller arrays, or "
        "fewer pairs of geoms that can touch",
        sections.slot_count, kMostStackSlots);
  }
  // Only the pairs of an angle are safe here, where a section may hold one of the two.
  Schedule pairs = schedule;
  pairs.optional.clear();
  std::erase_if(pairs.partner, [&](const auto& pair) { return ReadsTable(graph[pair.first].op); });
  OutlinedFunctions outlined;
  const bool inlines = WeightOfMaths(graph, graph.Reachable(outputs)) <= kHeaviestInlineMaths;
  const Context context{graph, layout, pairs, flow, sections, inlines ? nullptr : &outlined};

  llvm::Value* base = lanes.StackArray(lanes.reals(), Stack::Size(lanes, sections));
  const Stack stack(lanes, sections, base);
  NodeEmitter emitter(lanes, graph, layout, pairs, shared, input, nullptr);
  for (int value = 0; value < std::ssize(flow.given); ++value) {
    if (stack.HasSlot(value)) stack.Store(value, emitter.Number(flow.given[value]));
    if (stack.HasFlag(value)) stack.Note(value, emitter.Condition(flow.given[value]));
  }
  EmitSections(lanes, context, shared, base);
  std::vector<Vec> values;
  for (const int value : flow.outputs)
    values.push_back(stack.HasSlot(value) ? stack.Load(value) : emitter.Number(flow.given[value]));
  return values;
}

}  // namespace trmpc
