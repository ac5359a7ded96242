#include "core/graph/program.h"

#include <algorithm>

#include "core/graph/cell_walk.h"
#include "core/graph/path_index.h"

namespace trmpc {
namespace {

template <typename Element>
double ReadClamped(const TableView& table, double index) {
  const auto place = index > 0 ? static_cast<int64_t>(std::min<double>(index, table.last)) : 0;
  return static_cast<const Element*>(table.data)[place];
}

}  // namespace

Program::Program(const Graph& graph, std::span<const NodeId> outputs) {
  const std::vector<NodeId> order = graph.Reachable(outputs);
  const auto place = [&](NodeId id) {
    return static_cast<int>(std::ranges::lower_bound(order, id) - order.begin());
  };
  code_.reserve(order.size());
  for (const NodeId id : order) {
    // An absent operand lands on place 0, which is harmless to read.
    for (NodeId& operand : code_.emplace_back(graph[id]).args) operand = place(operand);
  }
  for (const NodeId id : outputs) outputs_.push_back(place(id));
}

void Program::Run(const Bindings& bindings, std::span<double> scratch, double* outputs) const {
  double* const values = scratch.data();
  double* result = values;
  for (const Node& node : code_) {
    const auto arg = [&](int i) { return values[node.args[i]]; };
    switch (node.op) {
      case Op::kConstant:
        *result = node.value;
        break;
      case Op::kInput:
        *result = bindings.inputs[static_cast<int>(node.input)][node.index];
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
    ++result;
  }
  for (const int place : outputs_) *outputs++ = values[place];
}

std::vector<double> Program::Run(const Bindings& bindings) const {
  std::vector<double> scratch(size()), outputs(outputs_.size());
  Run(bindings, scratch, outputs.data());
  return outputs;
}

}  // namespace trmpc
