#pragma once

#include <absl/status/statusor.h>

#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/codegen/target.h"

namespace llvm {
class Module;
namespace orc {
class ExecutionSession;
class ObjectLinkingLayer;
}  // namespace orc
}  // namespace llvm

namespace trmpc {

// Machine code for one module, freed with this object. It links against nothing, so a call that
// LLVM would send to libm is an error here and not a silent slowdown.
class MachineCode {
 public:
  // `build` fills a fresh module. Each call has a context of its own, so calls may overlap.
  static absl::StatusOr<std::unique_ptr<MachineCode>> Compile(
      const Target& target, std::span<const std::string> entry_points,
      const std::function<absl::Status(llvm::Module&)>& build);
  ~MachineCode();

  template <typename Function>
  Function* entry(int i) const {
    return reinterpret_cast<Function*>(entries_[i]);
  }

 private:
  MachineCode();

  std::unique_ptr<llvm::orc::ExecutionSession> session_;
  std::unique_ptr<llvm::orc::ObjectLinkingLayer> linker_;
  std::vector<void*> entries_;
};

}  // namespace trmpc

// UBSan looks for a type tag in front of a function that it calls; generated code has none.
#ifdef __clang__
#define TRMPC_CALLS_GENERATED_CODE __attribute__((no_sanitize("function")))
#else
#define TRMPC_CALLS_GENERATED_CODE
#endif
