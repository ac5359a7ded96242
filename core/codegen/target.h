#pragma once

#include <absl/status/statusor.h>

#include <string>
#include <string_view>

namespace trmpc {

// The CPU that kernels are generated for.
struct Target {
  std::string name;  // "avx512", "avx2", "sse2" or "generic": the widest registers in use
  std::string cpu;   // LLVM's name for it
  std::string features;
  int register_bytes = 16;
  bool fused_multiply_add = false;
  bool rounding_instruction = false;
};

// `choice` is "native", "avx512", "avx2" or "sse2". It is an error if this CPU cannot run it.
absl::StatusOr<Target> FindTarget(std::string_view choice);

}  // namespace trmpc
