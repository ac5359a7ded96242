#include "core/codegen/row_function.h"

#include <algorithm>

#include "core/base/aligned.h"
#include "core/base/status.h"
#include "core/codegen/body_emitter.h"

namespace trmpc {

std::vector<NodeId> Present(std::span<const NodeId> nodes) {
  std::vector<NodeId> present;
  std::ranges::remove_copy(nodes, std::back_inserter(present), kNoNode);
  return present;
}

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
                         EmitBody(lanes, kernel, layout, shared, Present(outputs), input));
  auto value = values.begin();
  for (int i = 0; i < outputs.size(); ++i) {
    if (outputs[i] != kNoNode)
      lanes.StoreDoubles(*value++, lanes.Offset(function->getArg(1), i * stride));
  }
  ir.CreateRetVoid();
  return absl::OkStatus();
}

}  // namespace trmpc
