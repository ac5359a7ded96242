#include "core/codegen/target.h"

#include <llvm/ADT/StringMap.h>
#include <llvm/TargetParser/Host.h>

#include <algorithm>
#include <vector>

#include "core/base/spelling.h"
#include "core/base/status.h"

namespace trmpc {
namespace {

struct Level {
  Target target;
  std::vector<const char*> needs;
};

std::vector<Level> Levels() {
  return {
      {{"avx512", "x86-64-v4", "", 64, true, true},
       {"avx512f", "avx512dq", "avx512vl", "avx512bw", "avx512cd"}},
      {{"avx2", "x86-64-v3", "", 32, true, true}, {"avx2", "fma", "bmi2"}},
      {{"sse2", "x86-64", "", 16, false, false}, {"sse2"}},
  };
}

}  // namespace

absl::StatusOr<Target> FindTarget(std::string_view choice) {
  const llvm::StringMap<bool> host = llvm::sys::getHostCPUFeatures();
  const auto runs = [&](const Level& level) {
    return std::ranges::all_of(level.needs,
                               [&](const char* feature) { return host.lookup(feature); });
  };
  const std::vector<Level> levels = Levels();
  if (choice != "native") {
    std::vector<std::string> names = {"native"};
    for (const Level& level : levels) {
      names.push_back(level.target.name);
      if (level.target.name != choice) continue;
      if (runs(level)) return level.target;
      return absl::FailedPreconditionError(
          fmt::format("this CPU cannot run {} code; use 'native'", choice));
    }
    return Invalid("unknown cpu {}{}", Quote(choice), SuggestOrList(choice, names));
  }

#ifdef __aarch64__
  // Every such CPU has NEON. Its name is left out, because that may imply SVE where the kernel has
  // turned it off, and because all boards then run the code that is tested.
  return Target{"generic", "generic", "+neon", 16, true, true};
#endif
  const auto best = std::ranges::find_if(levels, runs);
  Target target = best != levels.end() ? best->target : Target{"generic"};
  // The name alone is not enough: a virtual machine may hide features that the name implies.
  if (const llvm::StringRef cpu = llvm::sys::getHostCPUName();
      cpu != "generic" || target.cpu.empty()) {
    target.cpu = cpu.str();
  }
  for (const auto& feature : host) {
    target.features += (feature.second ? "+" : "-") + feature.first().str() + ",";
  }
  if (!target.features.empty()) target.features.pop_back();
  return target;
}

}  // namespace trmpc
