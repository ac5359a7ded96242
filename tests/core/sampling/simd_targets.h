#pragma once

#include <gtest/gtest.h>
#include <hwy/targets.h>

namespace trmpc::testing {

// Runs `body` on each Highway target that this CPU has: a wide CPU hides the narrow ones' faults.
template <typename Body>
void ForEachSimdTarget(const Body& body) {
  for (const int64_t target : hwy::SupportedAndGeneratedTargets()) {
    SCOPED_TRACE(hwy::TargetName(target));
    hwy::SetSupportedTargetsForTest(target);
    body();
  }
  hwy::SetSupportedTargetsForTest(0);
}

}  // namespace trmpc::testing
