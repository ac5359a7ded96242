#include "core/codegen/derivative_kernel.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "core/base/status.h"
#include "core/codegen/lanes.h"
#include "core/codegen/row_function.h"
#include "core/graph/work.h"

namespace trmpc {

absl::StatusOr<std::unique_ptr<DerivativeKernel>> DerivativeKernel::Compile(
    const DerivativeGraph& graph, const Target& target) {
  const KernelGraph& kernel = graph.kernel;
  auto result = std::make_unique<DerivativeKernel>();
  const std::array<std::span<const NodeId>, 3> outputs = {graph.step_outputs, graph.results,
                                                          graph.gradient};
  std::vector<NodeId> roots;
  for (const std::span<const NodeId> nodes : outputs)
    std::ranges::copy(Present(nodes), std::back_inserter(roots));
  result->layout_ = UniformLayout(kernel.graph, roots, kernel.horizon);
  result->sparsity_ = graph.sparsity;
  result->step_differences_ = graph.step_differences;
  result->gradient_differences_ = graph.gradient_differences;
  result->rows_ = kernel.rows() + graph.sparsity.constraints;
  result->horizon_ = kernel.horizon;
  result->register_lanes_ = target.register_bytes / sizeof(double);
  const auto work = [&](Function function, int64_t times) {
    return times * Work(kernel.graph, Present(outputs[function])).most;
  };
  result->operations_ =
      work(kAdvance, kMaxLanes + (graph.step_differences.empty() ? 0 : kernel.rows())) +
      work(kLinearize, 1) + work(kGradient, kernel.rows());

  const std::string names[] = {"advance", "linearize", "gradient"};
  const auto build = [&](llvm::Module& module) {
    for (const Function function : {kAdvance, kLinearize, kGradient}) {
      Lanes lanes(module, target, false, result->register_lanes_);
      TRMPC_RETURN_IF_ERROR(EmitRowFunction(lanes, names[function], kernel, result->layout_,
                                            outputs[function], function == kLinearize));
    }
    return absl::OkStatus();
  };
  TRMPC_ASSIGN_OR_RETURN(result->code_, MachineCode::Compile(target, names, build));
  return result;
}

int DerivativeKernel::scratch_size() const {
  if (step_differences_.empty() && gradient_differences_.empty()) return 0;
  return (rows_ + std::max(rows_, sparsity_.step_results())) * kMaxLanes;
}

TRMPC_CALLS_GENERATED_CODE void DerivativeKernel::Call(Function function, const KernelData& data,
                                                       int step, int lanes, const double* inputs,
                                                       double* results) const {
  for (int lane = 0; lane < lanes; lane += register_lanes_) {
    code_->entry<RowFunction>(function)(inputs + lane, results + lane, data.uniforms,
                                        function == kLinearize ? lane : step, data.tables);
  }
}

void DerivativeKernel::Advance(const KernelData& data, int step, int lanes, const double* inputs,
                               double* results) const {
  Call(kAdvance, data, step, lanes, inputs, results);
}

void DerivativeKernel::Linearize(const KernelData& data, const double* inputs, int stride,
                                 double* results, double* scratch) const {
  Call(kLinearize, data, 0, horizon_ + 1, inputs, results);
  Difference(kAdvance, step_differences_, data, inputs, stride, results, scratch);
  Difference(kGradient, gradient_differences_, data, inputs, stride, results, scratch);
}

// Lane 0 is the plan itself, and each other lane nudges one input.
void DerivativeKernel::Difference(Function function, const Differences& differences,
                                  const KernelData& data, const double* inputs, int stride,
                                  double* results, double* scratch) const {
  for (auto first = differences.begin(), end = first; first != differences.end(); first = end) {
    double* const outputs = scratch + ptrdiff_t{rows_} * kMaxLanes;
    std::array<ptrdiff_t, kMaxLanes> nudged = {-1};
    int lanes = 1;
    for (; end != differences.end(); ++end) {
      if (end->input == nudged[lanes - 1]) continue;
      if (lanes == kMaxLanes) break;
      nudged[lanes++] = end->input;
    }
    for (int step = 0; step <= horizon_; ++step) {
      for (ptrdiff_t row = 0; row < rows_; ++row)
        std::fill_n(scratch + row * kMaxLanes, kMaxLanes, inputs[row * stride + step]);
      std::array<double, kMaxLanes> per_nudge;
      for (int lane = 1; lane < lanes; ++lane) {
        double* input = scratch + nudged[lane] * kMaxLanes;
        // The root keeps the nudge small also in map coordinates.
        input[lane] += 3e-8 * std::sqrt(1 + std::abs(input[0]));
        per_nudge[lane] = 1 / (input[lane] - input[0]);
      }
      Call(function, data, step, lanes, scratch, outputs);
      int lane = 1;
      for (const DerivativeGraph::Difference& difference : std::span(first, end)) {
        if (difference.input != nudged[lane]) ++lane;
        const double* output = outputs + ptrdiff_t{difference.output} * kMaxLanes;
        results[ptrdiff_t{difference.result} * stride + step] =
            (output[lane] - output[0]) * per_nudge[lane];
      }
    }
  }
}

}  // namespace trmpc
