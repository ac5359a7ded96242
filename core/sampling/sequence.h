#pragma once

#include <cstdint>
#include <memory>

#include "core/sampling/sampler_kinds.h"

namespace trmpc {

// A low-discrepancy sequence in the unit cube. It starts at the origin until it is scrambled.
class Sequence {
 public:
  virtual ~Sequence() = default;

  // Replaces the scramble by one that depends on `key` alone. Allocates nothing.
  virtual void Scramble(uint64_t key) = 0;

  // One coordinate of points [first, first + count). Thread-safe, and allocates nothing.
  virtual void Fill(int axis, int first, int count, double* out) const = 0;

  virtual std::unique_ptr<Sequence> Clone() const = 0;
};

// Both serve the first `count` points. Sobol's come in Gray-code order, and the size of its table
// of direction numbers limits the dimension.
absl::StatusOr<std::unique_ptr<Sequence>> MakeSobol(int count, int dimension);
std::unique_ptr<Sequence> MakeHalton(int count, int dimension);

// Maps a sequence through the inverse normal CDF and the correlation's eigen factor.
SamplerOrError MakeSequenceSampler(const SamplerShape& shape, const SharedCorrelation& correlation,
                                   std::unique_ptr<Sequence> sequence);
int64_t SequenceSamplerMemoryBound(const SamplerShape& shape);

}  // namespace trmpc
