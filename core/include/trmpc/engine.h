#pragma once

#include <absl/status/statusor.h>

#include <cstdint>
#include <memory>
#include <string>

#include "trmpc/controller.h"

namespace trmpc {

// $XDG_CACHE_HOME/trmpc or ~/.cache/trmpc; empty when neither is known.
std::string DefaultCacheDirectory();

struct EngineOptions {
  // Instructions for generated kernels: "native", or on x86-64 "avx512", "avx2" or "sse2".
  std::string cpu = "native";
  // Where fitted sample points are kept between runs; empty for nowhere.
  std::string cache_directory = DefaultCacheDirectory();
  // A controller that would pass either limit is refused with RESOURCE_EXHAUSTED.
  int64_t max_memory_bytes = int64_t{512} << 20;
  int64_t max_work_per_step = 100'000'000'000;
};

struct CacheCounters {
  int64_t entries = 0;
  int64_t hits = 0;
  int64_t misses = 0;
};

struct EngineCounters {
  CacheCounters problems;
  CacheCounters point_sets;
};

// Turns problem text into controllers, which share its bounded caches of kernels and sample points
// and may outlive it. Thread-safe. Check, Open and Restore can take seconds on a cache miss.
class Engine {
 public:
  static absl::StatusOr<std::unique_ptr<Engine>> Create(const EngineOptions& options = {});
  virtual ~Engine() = default;

  // An error in the text comes with its line, column and a hint.
  virtual absl::StatusOr<ProblemInfo> Check(const ProblemSource& source) = 0;

  virtual absl::StatusOr<std::unique_ptr<Controller>> Open(const ProblemSource& source,
                                                           const Options& options = {},
                                                           Values values = {}) = 0;

  // Trusts nothing in `snapshot`.
  virtual absl::StatusOr<std::unique_ptr<Controller>> Restore(Snapshot snapshot) = 0;

  virtual EngineCounters counters() const = 0;
};

}  // namespace trmpc
