#pragma once

#include <absl/status/statusor.h>

#include <cstdint>
#include <memory>
#include <string>
#include <utility>

#include "core/base/lru_cache.h"
#include "core/sampling/lcd_set.h"

namespace trmpc {

// Shares LCD sets. A set has the same bits whether it comes from memory, from disk or from a fresh
// fit, and a damaged or unwritable directory costs only time. Thread-safe.
class LcdCache {
 public:
  using Sets = LruCache<std::pair<int, int>, LcdSet>;

  // An empty `directory` keeps nothing on disk.
  explicit LcdCache(std::string directory, int64_t max_memory_bytes = 256 << 20,
                    int64_t max_disk_bytes = 128 << 20);

  // May fit on the calling thread, for up to seconds; calls for other sizes do not wait for it.
  // Refuses a set of more than 1 GiB.
  absl::StatusOr<std::shared_ptr<const LcdSet>> Get(int count, int dimension);

  Sets::Counters counters() const { return sets_.counters(); }

 private:
  std::string directory_;
  int64_t max_disk_bytes_;
  Sets sets_;
};

}  // namespace trmpc
