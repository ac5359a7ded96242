#include "core/graph/flow.h"

#include <algorithm>
#include <bit>

namespace trmpc {
namespace {

using Kind = Flow::Block::Kind;

constexpr int kNone = -1, kUnneeded = -2;
constexpr int kManyUses = 1 << 24;

// 0 outside all loops, and then 1 from the outermost kind of loop on.
int LoopDepth(InputSet reads) {
  return std::bit_width(static_cast<unsigned>(reads) >> static_cast<int>(Input::kSubstepVariable));
}

// One needed node. Its `args` are places among the others.
struct Item {
  NodeId id = kNoNode;
  Node node;
  int depth = 0;
  int guard = kUnneeded;  // The condition under which it is needed, or kNone
  bool given = false;
  bool skips = false;
  int value = kNone;  // Once it is worked out in the present round of its loop
  int uses = 0;       // That are still to come
  int visit = 0;
};

class FlowBuilder {
 public:
  FlowBuilder(Flow& flow, const Graph& graph, std::span<const NodeId> roots,
              absl::FunctionRef<bool(NodeId)> is_given, absl::FunctionRef<bool(NodeId)> skips)
      : flow_(flow) {
    const std::vector<NodeId> order = graph.Reachable(roots);
    const auto place = [&](NodeId id) {
      return static_cast<int>(std::ranges::lower_bound(order, id) - order.begin());
    };
    items_.reserve(order.size());
    for (const NodeId id : order) {
      Item& item = items_.emplace_back(Item{id, graph[id], LoopDepth(graph[id].reads)});
      item.given = item.depth == 0 && (Arity(item.node.op) == 0 || is_given(id));
      item.skips = !item.given && item.node.op == Op::kSelect && skips(id);
      std::ranges::transform(graph[id].operands(), item.node.args.begin(), place);
    }
    for (const NodeId id : roots) roots_.push_back(place(id));
  }

  void Build() {
    FindGuards();
    for (Item& item : items_) {
      if (!item.given || item.guard == kUnneeded) continue;
      item.value = NewValue();
      flow_.given.push_back(item.id);
    }
    flow_.blocks.emplace_back();
    EmitScope(roots_, 0, {});
    for (const int root : roots_) flow_.outputs.push_back(items_[root].value);
  }

 private:
  // The guard that `condition` implies.
  int Parent(int condition) const {
    const Item& item = items_[condition];
    if (!item.skips) return kNone;
    const Node& otherwise = items_[item.node.args[2]].node;
    return otherwise.op == Op::kConstant && otherwise.value == 0 ? item.node.args[0] : kNone;
  }

  void Need(int place, int guard) {
    int& known = items_[place].guard;
    if (known == kUnneeded) known = guard;
    while (known != guard) {  // A parent comes before its children.
      int& later = known > guard ? known : guard;
      later = Parent(later);
    }
  }

  // Users come after their operands, so one walk backwards settles each guard.
  void FindGuards() {
    for (const int root : roots_) Need(root, kNone);
    for (auto item = items_.rbegin(); item != items_.rend(); ++item) {
      if (item->guard == kUnneeded) continue;
      while (item->guard != kNone && items_[item->guard].depth > item->depth)
        item->guard = Parent(item->guard);
      if (IsLoopPart(item->node.op) || Arity(item->node.op) == 0) item->guard = kNone;
      if (item->given) continue;
      item->skips &= item->guard == kNone;
      for (int i = 0; i < Arity(item->node.op); ++i)
        Need(item->node.args[i], item->skips && i == 1 ? item->node.args[0] : item->guard);
    }
  }

  // What `roots` need, themselves included, and is not worked out yet; in rising order.
  std::vector<int> Pending(std::span<const int> roots) {
    ++visit_;
    std::vector<int> found;
    const auto visit = [&](int place) {
      Item& item = items_[place];
      if (item.value == kNone && std::exchange(item.visit, visit_) != visit_)
        found.push_back(place);
    };
    std::ranges::for_each(roots, visit);
    for (size_t i = 0; i < found.size(); ++i)
      std::ranges::for_each(items_[found[i]].node.operands(), visit);
    std::ranges::sort(found);
    return found;
  }

  void CountUses(std::span<const int> pending, std::span<const int> roots, int depth) {
    const auto add = [&](int place, int uses) {
      Item& item = items_[place];
      if (item.depth == depth) item.uses = std::min(item.uses + uses, kManyUses);
    };
    for (const int place : pending) {
      Item& user = items_[place];
      if (user.depth == depth) user.uses = Arity(user.node.op) == 0 ? kManyUses : 0;
      const bool once = user.depth == depth && user.node.op != Op::kLoop;
      for (int i = 0; i < Arity(user.node.op); ++i)
        add(user.node.args[i], once && !(user.skips && i == 0) ? 1 : kManyUses);
    }
    for (const int root : roots) add(root, kManyUses);
  }

  // Returns the places that it gave a value.
  std::vector<int> EmitScope(std::span<const int> roots, int depth,
                             std::span<const int> variables) {
    std::vector<int> pending = Pending(roots);
    CountUses(pending, roots, depth);
    std::erase_if(pending, [&](int place) { return items_[place].depth != depth; });
    for (const int place : pending) {
      Item& item = items_[place];
      if (item.guard != kNone) continue;
      if (item.node.op == Op::kInput) {
        item.value = variables[item.node.index];
      } else if (item.node.op == Op::kResult) {
        item.value = items_[item.node.args[0]].value + item.node.index;
      } else if (item.node.op == Op::kLoop) {
        EmitLoop(place);
      } else if (item.skips) {
        EmitSkippingSelect(item);
      } else {
        Emit(item, NewValue(), kNone);
      }
    }
    return pending;
  }

  // Guarded work waits until something needs it, by when its guard is known.
  void EmitGuarded(int root, int depth) {
    std::vector<int> pending = Pending({&root, 1});
    std::erase_if(pending, [&](int place) {
      return items_[place].guard == kNone || items_[place].depth != depth;
    });
    std::ranges::sort(pending, {},
                      [&](int place) { return std::pair(items_[place].guard, place); });
    for (const int place : pending)
      Emit(items_[place], NewValue(), items_[items_[place].guard].value);
  }

  void EmitSkippingSelect(Item& item) {
    EmitGuarded(item.node.args[1], item.depth);
    const Item& otherwise = items_[item.node.args[2]];
    const bool is_spare = !otherwise.given && otherwise.node.op != Op::kResult &&
                          otherwise.depth == item.depth && otherwise.uses == 1;
    const int result = is_spare ? otherwise.value : Copy(otherwise.value);
    Emit(item, result, items_[item.node.args[0]].value);
  }

  void EmitLoop(int place) {
    const Node loop = items_[place].node;
    EmitGuarded(place, items_[place].depth);
    std::vector<int> variables, roots;
    for (int carry = loop.args[0]; items_[carry].node.op == Op::kCarry;) {
      const Operands& args = items_[carry].node.args;
      variables.push_back(Copy(items_[args[0]].value));
      roots.push_back(args[1]);
      carry = args[2];
    }
    roots.push_back(loop.args[1]);
    const int most_rounds = static_cast<int>(items_[loop.args[2]].node.value);
    flow_.blocks.push_back({.kind = Kind::kLoopStart, .most_rounds = most_rounds});
    flow_.blocks.emplace_back();
    const std::vector<int> body =
        EmitScope(roots, LoopDepth(SetOf(static_cast<Input>(loop.index))), variables);

    // A variable that another takes over is set aside first, since they all change at once.
    std::vector<int> next;
    for (const int root : roots) {
      const int value = items_[root].value;
      next.push_back(value >= variables.front() && value <= variables.back() ? Copy(value) : value);
    }
    Flow::Block end{.kind = Kind::kLoopEnd, .condition = next.back(), .most_rounds = most_rounds};
    for (size_t i = 0; i < variables.size(); ++i)
      end.steps.push_back({kNoNode, variables[i], {next[i]}});
    flow_.blocks.push_back(std::move(end));
    flow_.blocks.emplace_back();
    for (const int inner : body) items_[inner].value = kNone;  // Another loop may share them.
    items_[place].value = variables.front();
  }

  int NewValue() {
    written_in_.push_back(kNone);
    return flow_.value_count++;
  }

  int Copy(int value) {
    const Flow::Step step{kNoNode, NewValue(), {value}};
    Put(step, 1, kNone);
    return step.result;
  }

  void Emit(Item& item, int result, int guard_value) {
    Flow::Step step{item.id, result};
    for (int i = 0; i < Arity(item.node.op); ++i) {
      Item& operand = items_[item.node.args[i]];
      step.args[i] = operand.value;
      if (operand.uses < kManyUses) --operand.uses;
    }
    if (item.skips) step.args[2] = result;
    item.value = result;
    Put(step, Arity(item.node.op), guard_value);
  }

  // Unguarded work goes before the open guarded block if it can, which keeps that block whole.
  void Put(const Flow::Step& step, int arity, int guard_value) {
    std::vector<Flow::Block>& blocks = flow_.blocks;
    int block = static_cast<int>(blocks.size()) - 1;
    const bool is_open = blocks.back().kind == Kind::kGuarded;
    if (guard_value != kNone && !(is_open && blocks.back().condition == guard_value)) {
      if (is_open) blocks.emplace_back();
      blocks.push_back({.kind = Kind::kGuarded, .condition = guard_value});
      block = static_cast<int>(blocks.size()) - 1;
    } else if (guard_value == kNone && is_open) {
      const bool follows = std::ranges::any_of(std::span(step.args).first(arity),
                                               [&](int arg) { return written_in_[arg] == block; });
      if (follows) blocks.emplace_back();
      block += follows ? 1 : -1;
    }
    blocks[block].steps.push_back(step);
    written_in_[step.result] = block;
  }

  Flow& flow_;
  std::vector<Item> items_;
  std::vector<int> roots_;
  std::vector<int> written_in_;  // For each value, the last block that wrote it
  int visit_ = 0;
};

}  // namespace

Flow::Flow(const Graph& graph, std::span<const NodeId> roots,
           absl::FunctionRef<bool(NodeId)> is_given, absl::FunctionRef<bool(NodeId)> skips) {
  FlowBuilder(*this, graph, roots, is_given, skips).Build();
  std::erase_if(blocks, [](const Block& block) {
    return block.kind == Block::Kind::kPlain && block.steps.empty();
  });
}

}  // namespace trmpc
