#pragma once

#include <cstddef>
#include <new>
#include <vector>

namespace trmpc {

inline constexpr int kAlignment = 64;  // Bytes: a cache line, and the widest register.
inline constexpr int kMaxLanes = kAlignment / sizeof(double);

constexpr int RoundUp(int value, int multiple) {
  return (value + multiple - 1) / multiple * multiple;
}

template <typename T>
struct AlignedAllocator {
  using value_type = T;

  AlignedAllocator() = default;
  template <typename U>
  explicit AlignedAllocator(const AlignedAllocator<U>&) {}

  T* allocate(size_t count) {
    return static_cast<T*>(::operator new(count * sizeof(T), std::align_val_t{kAlignment}));
  }
  void deallocate(T* block, size_t) { ::operator delete(block, std::align_val_t{kAlignment}); }
  bool operator==(const AlignedAllocator&) const = default;
};

template <typename T>
using AlignedVector = std::vector<T, AlignedAllocator<T>>;

}  // namespace trmpc
