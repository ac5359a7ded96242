#include "core/codegen/body_emitter.h"

#include "core/codegen/flow_emitter.h"

namespace trmpc {

absl::StatusOr<std::vector<Vec>> EmitBody(Lanes& lanes, const KernelGraph& kernel,
                                          const UniformLayout& layout, const SharedData& shared,
                                          std::span<const NodeId> outputs,
                                          const std::function<Vec(int row)>& input) {
  const Graph& graph = kernel.graph;
  const Schedule schedule(graph, outputs);
  const auto fetch_input = [&](NodeId id) { return input(kernel.RowOf(graph[id])); };
  if (schedule.weight > kHeaviestInline || schedule.has_flow)
    return EmitFlow(lanes, graph, layout, schedule, shared, outputs, fetch_input);

  NodeEmitter emitter(lanes, graph, layout, schedule, shared, fetch_input, nullptr);
  for (const NodeId id : schedule.order) emitter.Emit(id);
  std::vector<Vec> values;
  for (const NodeId id : outputs) values.push_back(emitter.Number(id));
  return values;
}

}  // namespace trmpc
