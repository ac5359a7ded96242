#pragma once

#include <cstdint>

namespace trmpc {

// Writes standard normal draws [first, first + count) of one of a key's independent streams.
// `first` is a multiple of 32; `out` is aligned, and is filled up to a multiple of kMaxLanes. The
// draws have float32's resolution, which doubles their rate, and reach 6.6 deviations.
void FillNormals(uint64_t key, uint32_t stream, int first, int count, double* out);

// Replaces probabilities by the normal's quantiles, to a relative 2e-9; 0 and 1 give finite values.
// `values` is aligned, and padded with probabilities up to a multiple of kMaxLanes.
void InverseNormalCdf(double* values, int count);

}  // namespace trmpc
