#pragma once

#include <absl/status/status.h>

#include <span>
#include <string>
#include <vector>

#include "core/codegen/kernel_graph.h"
#include "core/codegen/uniform_layout.h"

namespace trmpc {

class Lanes;

// One step for one register of lanes, from rows in memory to rows in memory. A row is kMaxLanes
// numbers; if lanes are steps, it holds all steps.
using RowFunction = void(const double* inputs, double* outputs, const double* uniforms,
                         int64_t step, const TableView* tables);

// `nodes` without kNoNode.
std::vector<NodeId> Present(std::span<const NodeId> nodes);

// The rows of outputs that have no node are left alone.
absl::Status EmitRowFunction(Lanes& lanes, const std::string& name, const KernelGraph& kernel,
                             const UniformLayout& layout, std::span<const NodeId> outputs,
                             bool lanes_are_steps);

}  // namespace trmpc
