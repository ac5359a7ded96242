#pragma once

#include <cstdint>

namespace trmpc::testing {

// Counts the heap allocations that this thread makes while the guard lives. It sees malloc and its
// kin, hence also operator new and Eigen.
class AllocationGuard {
 public:
  AllocationGuard();
  int64_t count() const;

 private:
  int64_t start_;
};

}  // namespace trmpc::testing
