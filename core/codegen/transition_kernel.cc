#include "core/codegen/transition_kernel.h"

#include <algorithm>

#include "core/base/limits.h"
#include "core/base/status.h"
#include "core/codegen/lanes.h"
#include "core/codegen/row_function.h"
#include "core/graph/expr.h"
#include "core/graph/rewrite.h"

namespace trmpc {
namespace {

// Copies `roots` with each estimated param as one more state.
std::vector<NodeId> WithEstimatesAsStates(const Problem& problem, std::span<const NodeId> roots,
                                          Graph& to) {
  const auto as_state = [&](size_t estimate) {
    return Expr{&to, to.Leaf(Input::kState, static_cast<int>(problem.states.size() + estimate))};
  };
  return Rewrite(problem.graph, roots, to, [&](NodeId id, const Operands& args) {
    const Node& node = problem.graph[id];
    if (node.Is(Input::kValue)) {
      const auto found = std::ranges::find(problem.estimates, node.index, &EstimateDecl::slot);
      return found == problem.estimates.end() ? kNoNode
                                              : as_state(found - problem.estimates.begin()).id;
    }
    if (node.op != Op::kLookup || node.index != kValueTable || to.size() > kMaxGraphNodes)
      return kNoNode;
    // A computed index may point at one.
    const Expr index{&to, args[0]};
    Expr value{&to, to.Apply(Op::kLookup, args, kValueTable)};
    for (size_t i = 0; i < problem.estimates.size(); ++i)
      value =
          Where(index.Apply(Op::kEqual, index.Like(problem.estimates[i].slot)), as_state(i), value);
    return value.id;
  });
}

}  // namespace

absl::StatusOr<std::unique_ptr<TransitionKernel>> TransitionKernel::Compile(const Problem& problem,
                                                                            const Target& target) {
  KernelGraph kernel;
  kernel.states = static_cast<int>(problem.states.size() + problem.estimates.size());
  kernel.controls = static_cast<int>(problem.controls.size());
  kernel.next = WithEstimatesAsStates(problem, problem.next, kernel.graph);
  std::vector<NodeId> delays;
  for (const ControlDecl& control : problem.controls) delays.push_back(control.delay);
  delays = WithEstimatesAsStates(problem, delays, kernel.graph);
  if (kernel.graph.size() > kMaxGraphNodes)
    return TooLarge("the dynamics read estimated params by too many computed indices");

  auto result = std::make_unique<TransitionKernel>();
  result->layout_ = UniformLayout(kernel.graph, kernel.next, 0);
  result->delays_ = Program(kernel.graph, delays);
  result->delays_vary_ =
      std::ranges::any_of(delays, [&](NodeId id) { return VariesBySample(kernel.graph[id]); });
  result->register_lanes_ = target.register_bytes / sizeof(double);
  kernel.next.resize(kernel.states + problem.tracker_slots(), kNoNode);
  const std::string name[] = {"transition"};
  const auto build = [&](llvm::Module& module) {
    Lanes lanes(module, target, false, result->register_lanes_);
    return EmitRowFunction(lanes, name[0], kernel, result->layout_, kernel.next, false);
  };
  TRMPC_ASSIGN_OR_RETURN(result->code_, MachineCode::Compile(target, name, build));
  return result;
}

TRMPC_CALLS_GENERATED_CODE void TransitionKernel::Run(const KernelData& data, int lanes,
                                                      const double* inputs, double* outputs) const {
  for (int lane = 0; lane < lanes; lane += register_lanes_)
    code_->entry<RowFunction>(0)(inputs + lane, outputs + lane, data.uniforms, 0, data.tables);
}

}  // namespace trmpc
