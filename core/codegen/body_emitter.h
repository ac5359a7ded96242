#pragma once

#include <absl/status/statusor.h>

#include <functional>
#include <span>
#include <vector>

#include "core/codegen/node_emitter.h"

namespace trmpc {

// LLVM's time grows faster than a function's length. Work heavier than this is cut into functions
// that pass values through the stack, which makes it grow in step.
inline constexpr int kHeaviestInline = 3000;

// Writes the instructions for `outputs` at the builder's place. `input` gives a row of the
// KernelGraph; it may be asked more than once.
absl::StatusOr<std::vector<Vec>> EmitBody(Lanes& lanes, const KernelGraph& kernel,
                                          const UniformLayout& layout, const SharedData& shared,
                                          std::span<const NodeId> outputs,
                                          const std::function<Vec(int row)>& input);

}  // namespace trmpc
