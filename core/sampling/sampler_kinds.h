#pragma once

#include "core/sampling/sampler.h"

namespace trmpc {

using SamplerOrError = absl::StatusOr<std::unique_ptr<Sampler>>;
using SharedCorrelation = std::shared_ptr<const TimeCorrelation>;

// A sampler's file defines one of these, and the table in sampler.cc names it. `make` gets a shape
// that is positive and agrees with the correlation.
struct SamplerKind {
  SamplerOrError (*make)(const SamplerShape&, const SharedCorrelation&, LcdCache&);
  int64_t (*memory_bound)(const SamplerShape&);
};

extern const SamplerKind kLcdSampler;
extern const SamplerKind kSobolSampler;
extern const SamplerKind kHaltonSampler;
extern const SamplerKind kRandomSampler;

}  // namespace trmpc
