#pragma once

#include <absl/synchronization/mutex.h>

namespace trmpc::client {

// Debian builds Abseil with its deadlock detector on, which has every lock in gRPC update one graph
// under one spin lock. This switches it off for the process, as it is in Abseil's own release
// build.
inline void SkipLockChecks() {
#ifdef NDEBUG
  absl::SetMutexDeadlockDetectionMode(absl::OnDeadlockCycle::kIgnore);
#endif
}

}  // namespace trmpc::client
