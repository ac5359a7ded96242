#include "core/codegen/uniform_layout.h"

#include <algorithm>
#include <utility>

#include "core/base/aligned.h"
#include "core/codegen/kernel_graph.h"

namespace trmpc {

UniformLayout::UniformLayout(const Graph& graph, std::span<const NodeId> roots, int horizon)
    : step_stride_(RoundUp(horizon + 1, kMaxLanes)) {
  std::vector<NodeId> whole_plan, each_step;
  const auto add = [&](NodeId id) {
    const Node& node = graph[id];
    if (node.op == Op::kConstant || VariesBySample(node) || !places_.emplace(id, 0).second) return;
    (VariesByStep(node) ? each_step : whole_plan).push_back(id);
  };
  std::ranges::for_each(roots, add);
  for (const NodeId id : graph.Reachable(roots)) {
    const Node& node = graph[id];
    if (VariesBySample(node)) std::ranges::for_each(node.operands(), add);
    follows_clock_ |=
        node.Is(Input::kReference) || (node.Is(Input::kClock) && node.index == kTimeSlot);
    follows_delay_ |= node.Is(Input::kClock) && node.index == kAheadSlot;
  }
  for (const NodeId id : each_step)
    follows_values_ |= (graph[id].reads & SetOf(Input::kValue)) != 0;
  int place = 0;
  for (const NodeId id : whole_plan) places_[id] = place++;
  for (const NodeId id : each_step) places_[id] = std::exchange(place, place + step_stride_);
  whole_plan_ = Program(graph, whole_plan);
  each_step_ = Program(graph, each_step);
}

int UniformLayout::scratch_size() const {
  return std::max(whole_plan_.size(), each_step_.size() + each_step_.output_count());
}

void UniformLayout::FillWholePlan(const Bindings& bindings, std::span<double> scratch,
                                  double* table) const {
  whole_plan_.Run(bindings, scratch, table);
}

void UniformLayout::FillStep(int step, const Bindings& bindings, std::span<double> scratch,
                             double* table) const {
  double* const values = scratch.data() + each_step_.size();
  each_step_.Run(bindings, scratch, values);
  double* const column = table + whole_plan_.output_count() + step;
  for (int64_t i = 0; i < each_step_.output_count(); ++i) column[i * step_stride_] = values[i];
}

}  // namespace trmpc
