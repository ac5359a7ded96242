#include "tests/support/allocation_guard.h"

#include <cerrno>
#include <cstddef>

namespace {
thread_local int64_t allocations = 0;
}  // namespace

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
#define TRMPC_SANITIZED
#elif defined(__has_feature)
#if __has_feature(address_sanitizer) || __has_feature(thread_sanitizer)
#define TRMPC_SANITIZED
#endif
#endif

// NOLINTBEGIN(readability-identifier-naming)
extern "C" {
#ifdef TRMPC_SANITIZED
// A sanitizer owns malloc, and calls this after each allocation.
void __sanitizer_malloc_hook(const volatile void*, size_t) { ++allocations; }
#else
void* __libc_malloc(size_t size);
void* __libc_calloc(size_t count, size_t size);
void* __libc_realloc(void* block, size_t size);
void* __libc_memalign(size_t alignment, size_t size);

void* malloc(size_t size) {
  ++allocations;
  return __libc_malloc(size);
}
void* calloc(size_t count, size_t size) {
  ++allocations;
  return __libc_calloc(count, size);
}
void* realloc(void* block, size_t size) {
  ++allocations;
  return __libc_realloc(block, size);
}
void* aligned_alloc(size_t alignment, size_t size) {
  ++allocations;
  return __libc_memalign(alignment, size);
}
int posix_memalign(void** block, size_t alignment, size_t size) {
  *block = aligned_alloc(alignment, size);
  return *block == nullptr ? ENOMEM : 0;
}
#endif
}
// NOLINTEND(readability-identifier-naming)

namespace trmpc::testing {

AllocationGuard::AllocationGuard() : start_(allocations) {}

int64_t AllocationGuard::count() const { return allocations - start_; }

}  // namespace trmpc::testing
