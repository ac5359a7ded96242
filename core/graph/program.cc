#include "core/graph/program.h"

#include <algorithm>
#include <bit>

#include "core/graph/cell_walk.h"
#include "core/graph/path_index.h"
#include "core/graph/work.h"

namespace trmpc {
namespace {

template <typename Element>
double ReadClamped(const TableView& table, double index) {
  const auto place = index > 0 ? static_cast<int64_t>(std::min<double>(index, table.last)) : 0;
  return static_cast<const Element*>(table.data)[place];
}

}  // namespace

Program::Program(const Graph& graph, std::span<const NodeId> outputs) {
  const Flow flow(
      graph, outputs, [](NodeId) { return false; },
      [&](NodeId id) { return graph[id].IsSeldom(); });
  for (const NodeId id : flow.given) code_.push_back({graph[id], static_cast<int>(code_.size())});
  blocks_.push_back({.end = static_cast<int>(code_.size())});
  for (const Flow::Block& block : flow.blocks) {
    const int begin = static_cast<int>(code_.size());
    for (const Flow::Step& step : block.steps) {
      code_.push_back({step.node == kNoNode ? Node{Op::kHold} : graph[step.node], step.result});
      code_.back().node.args = step.args;  // An absent operand is 0, which is harmless to read.
    }
    blocks_.push_back(
        {block.kind, block.condition, block.most_rounds, begin, static_cast<int>(code_.size())});
  }
  code_.shrink_to_fit();
  outputs_ = flow.outputs;
  value_count_ = flow.value_count;
  work_ = Work(flow).usual + std::ssize(flow.given);
}

void Program::Run(const Bindings& bindings, std::span<double> scratch, double* outputs) const {
  using Kind = Flow::Block::Kind;
  struct Loop {
    size_t start;
    int rounds;
  };
  std::array<Loop, std::popcount(kLoopInputs)> loops;
  int depth = -1;
  double* const values = scratch.data();
  for (size_t i = 0; i < blocks_.size(); ++i) {
    const Block& block = blocks_[i];
    if (block.kind == Kind::kGuarded && values[block.condition] == 0) continue;
    Run(block, bindings, values);
    if (block.kind == Kind::kLoopStart) loops[++depth] = {i, 0};
    if (block.kind != Kind::kLoopEnd) continue;
    if (++loops[depth].rounds < block.most_rounds && values[block.condition] != 0) {
      i = loops[depth].start;
    } else {
      --depth;
    }
  }
  for (const int place : outputs_) *outputs++ = values[place];
}

void Program::Run(const Block& block, const Bindings& bindings, double* values) const {
  for (int i = block.begin; i < block.end; ++i) {
    const Node& node = code_[i].node;
    double* const result = values + code_[i].result;
    const auto arg = [&](int operand) { return values[node.args[operand]]; };
    switch (node.op) {
      case Op::kConstant:
        *result = node.value;
        break;
      case Op::kInput:
        *result = bindings.inputs[static_cast<int>(node.input)][node.index];
        break;
      case Op::kAdd:
        *result = arg(0) + arg(1);
        break;
      case Op::kSub:
        *result = arg(0) - arg(1);
        break;
      case Op::kMul:
        *result = arg(0) * arg(1);
        break;
      case Op::kLookup:
        *result = ReadClamped<double>(bindings.tables[node.index], arg(0));
        break;
      case Op::kLookupCell:
        *result = ReadClamped<float>(bindings.tables[node.index], arg(0));
        break;
      case Op::kHighestCell:
        *result =
            HighestCell(bindings.tables[node.index], {arg(0), arg(1), arg(2), arg(3)}, arg(4));
        break;
      case Op::kNearestSegment:
        *result = bindings.tables[node.index].path->Nearest(
            {{arg(0), arg(1)}, arg(2), {arg(3), arg(4)}, arg(5)});
        break;
      default:
        *result = ApplyOp(node.op, arg(0), arg(1), arg(2));
    }
  }
}

std::vector<double> Program::Run(const Bindings& bindings) const {
  std::vector<double> scratch(size()), outputs(outputs_.size());
  Run(bindings, scratch, outputs.data());
  return outputs;
}

}  // namespace trmpc
