#pragma once

#include <absl/container/fixed_array.h>

#include <atomic>
#include <cstdint>
#include <optional>

namespace trmpc::server {

// Hands out each of `count` chunks once. A thread gets those of its own stretch first, and so meets
// the same data in every loop of a step: fetching it from another core's cache can take longer than
// the work on it. Thread-safe.
class ChunkDealer {
 public:
  ChunkDealer(int count, int threads) : stretches_(threads) {
    for (int64_t i = 0; i < threads; ++i) {
      stretches_[i].next = static_cast<int>(count * i / threads);
      stretches_[i].end = static_cast<int>(count * (i + 1) / threads);
    }
  }

  std::optional<int> Next(int thread) {
    for (size_t i = 0; i < stretches_.size(); ++i) {
      Stretch& stretch = stretches_[(thread + i) % stretches_.size()];
      if (stretch.next >= stretch.end) continue;
      if (const int chunk = stretch.next++; chunk < stretch.end) return chunk;
    }
    return std::nullopt;
  }

 private:
  struct alignas(64) Stretch {
    std::atomic<int> next;
    int end = 0;
  };
  absl::FixedArray<Stretch, 16> stretches_;
};

}  // namespace trmpc::server
