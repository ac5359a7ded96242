#include "core/codegen/derivative_kernel.h"

#include <algorithm>
#include <cmath>

#include "core/base/status.h"
#include "core/codegen/body_emitter.h"

namespace trmpc {
namespace {

using RowFunction = void(const double* inputs, double* outputs, const double* uniforms,
                         int64_t step, const TableView* tables);

absl::Status EmitRowFunction(Lanes& lanes, const std::string& name, const KernelGraph& kernel,
                             const UniformLayout& layout, std::span<const NodeId> outputs,
                             bool lanes_are_steps) {
  llvm::IRBuilder<>& ir = lanes.ir();
  llvm::Type *pointer = ir.getPtrTy(), *integer = ir.getInt64Ty();
  llvm::Function* function =
      lanes.Begin(name, ir.getVoidTy(), {pointer, pointer, pointer, integer, pointer});
  const int64_t stride = lanes_are_steps ? RoundUp(kernel.horizon + 1, kMaxLanes) : kMaxLanes;
  const SharedData shared{function->getArg(2), function->getArg(3), function->getArg(4),
                          lanes_are_steps};
  const auto input = [&](int row) {
    return lanes.LoadDoubles(lanes.Offset(function->getArg(0), row * stride));
  };
  TRMPC_ASSIGN_OR_RETURN(const std::vector<Vec> values,
                         EmitBody(lanes, kernel, layout, shared, outputs, input));
  for (int i = 0; i < values.size(); ++i)
    lanes.StoreDoubles(values[i], lanes.Offset(function->getArg(1), i * stride));
  ir.CreateRetVoid();
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::unique_ptr<DerivativeKernel>> DerivativeKernel::Compile(
    const DerivativeGraph& graph, const Target& target) {
  const KernelGraph& kernel = graph.kernel;
  auto result = std::make_unique<DerivativeKernel>();
  std::vector<NodeId> roots = graph.step_outputs;
  roots.insert(roots.end(), graph.entry_nodes.begin(), graph.entry_nodes.end());
  result->layout_ = UniformLayout(kernel.graph, roots, kernel.horizon);
  result->entries_ = graph.entries;
  result->differenced_ = graph.differenced;
  result->states_ = kernel.states;
  result->rows_ = kernel.rows();
  result->horizon_ = kernel.horizon;
  result->register_lanes_ = target.register_bytes / sizeof(double);
  result->operations_ = CountOperations(kernel.graph, graph.entry_nodes) +
                        int64_t{4} * kernel.rows() * kernel.rows() * kernel.rows() +
                        int64_t{CountOperations(kernel.graph, graph.step_outputs)} *
                            (kMaxLanes + graph.differenced / kernel.states);
  const auto build = [&](llvm::Module& module) {
    Lanes advance(module, target, false, result->register_lanes_),
        linearize(module, target, false, result->register_lanes_);
    TRMPC_RETURN_IF_ERROR(
        EmitRowFunction(advance, "advance", kernel, result->layout_, graph.step_outputs, false));
    return EmitRowFunction(linearize, "linearize", kernel, result->layout_, graph.entry_nodes,
                           true);
  };
  const std::string names[] = {"advance", "linearize"};
  TRMPC_ASSIGN_OR_RETURN(result->code_, MachineCode::Compile(target, names, build));
  return result;
}

TRMPC_CALLS_GENERATED_CODE void DerivativeKernel::Advance(const KernelData& data, int step,
                                                          const double* inputs,
                                                          double* outputs) const {
  for (int lane = 0; lane < kMaxLanes; lane += register_lanes_) {
    code_->entry<RowFunction>(0)(inputs + lane, outputs + lane, data.uniforms, step, data.tables);
  }
}

TRMPC_CALLS_GENERATED_CODE void DerivativeKernel::Linearize(const KernelData& data,
                                                            const double* inputs, int stride,
                                                            double* entries,
                                                            double* scratch) const {
  double* const computed = entries + ptrdiff_t{differenced_} * stride;
  for (int step = 0; step <= horizon_; step += register_lanes_) {
    code_->entry<RowFunction>(1)(inputs + step, computed + step, data.uniforms, step, data.tables);
  }
  if (differenced_ > 0) Difference(data, inputs, stride, entries, scratch);
}

// Lane 0 is the plan itself, and each other lane nudges one variable.
void DerivativeKernel::Difference(const KernelData& data, const double* inputs, int stride,
                                  double* entries, double* scratch) const {
  const int variables = differenced_ / states_;
  double* const outputs = scratch + ptrdiff_t{rows_} * kMaxLanes;
  for (int step = 0; step < horizon_; ++step) {
    for (int first = 0; first < variables; first += kMaxLanes - 1) {
      const int count = std::min(kMaxLanes - 1, variables - first);
      const auto nudged = [&](int i) {
        return scratch + ptrdiff_t{entries_[(first + i) * states_].second} * kMaxLanes;
      };
      for (ptrdiff_t row = 0; row < rows_; ++row)
        std::fill_n(scratch + row * kMaxLanes, kMaxLanes, inputs[row * stride + step]);
      // The root keeps the nudge small also in map coordinates.
      for (int i = 0; i < count; ++i)
        nudged(i)[1 + i] += 3e-8 * std::sqrt(1 + std::abs(nudged(i)[0]));
      Advance(data, step, scratch, outputs);
      for (int i = 0; i < count; ++i) {
        const double per_nudge = 1 / (nudged(i)[1 + i] - nudged(i)[0]);
        for (ptrdiff_t state = 0; state < states_; ++state) {
          const double* next = outputs + state * kMaxLanes;
          entries[((first + i) * states_ + state) * stride + step] =
              (next[1 + i] - next[0]) * per_nudge;
        }
      }
    }
  }
}

}  // namespace trmpc
