#pragma once

#include <absl/status/statusor.h>

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <string_view>

namespace trmpc {

class LcdCache;
class TimeCorrelation;

struct SamplerShape {
  int samples = 0;
  int controls = 0;
  int horizon = 0;

  int dimension() const { return controls * horizon; }
};

// Draws noise that is normal with unit variance, correlated in time and independent between
// controls. Noise is a matrix with row `control * horizon + step` and a column a sample.
class Sampler {
 public:
  virtual ~Sampler() = default;

  // Begins an iteration: a fresh rotation, scramble or random stream. What Draw gives from now on
  // depends on `key` alone, so a sampler has no state to save. Allocates nothing.
  virtual void Reseed(uint64_t key) = 0;

  // Writes samples [first, first + count) to columns [0, count) of `noise`, whose rows lie `stride`
  // apart, and the squared norms of their uncorrelated draws to `squared_norms`. `first` is a
  // multiple of 128 and `count` at most 128; rows are aligned, and may be overwritten with finite
  // values up to the next multiple of kMaxLanes. Thread-safe, and allocates nothing.
  virtual void Draw(int first, int count, double* noise, int stride,
                    double* squared_norms) const = 0;

  // For another thread to reseed. It shares all that does not change.
  virtual std::unique_ptr<Sampler> Clone() const = 0;

  // What this sampler holds, not counting what it shares.
  virtual int64_t memory_bytes() const = 0;
};

// The values of the option `sampler`.
std::span<const std::string> SamplerNames();

// An upper bound on the memory that making and holding this sampler and a clone takes.
int64_t SamplerMemoryBound(std::string_view name, const SamplerShape& shape);

// May fit LCD points, which takes up to seconds.
absl::StatusOr<std::unique_ptr<Sampler>> MakeSampler(
    std::string_view name, const SamplerShape& shape,
    const std::shared_ptr<const TimeCorrelation>& correlation, LcdCache& lcd_cache);

}  // namespace trmpc
