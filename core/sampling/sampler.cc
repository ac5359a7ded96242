#include "core/sampling/sampler.h"

#include <utility>
#include <vector>

#include "core/base/spelling.h"
#include "core/base/status.h"
#include "core/sampling/sampler_kinds.h"
#include "core/sampling/time_correlation.h"

namespace trmpc {
namespace {

constexpr std::pair<std::string_view, const SamplerKind*> kKinds[] = {
    {"lcd", &kLcdSampler},
    {"sobol", &kSobolSampler},
    {"halton", &kHaltonSampler},
    {"random", &kRandomSampler},
};

const SamplerKind* FindKind(std::string_view name) {
  for (const auto& [known, kind] : kKinds) {
    if (known == name) return kind;
  }
  return nullptr;
}

}  // namespace

std::span<const std::string> SamplerNames() {
  static const auto* const kNames = [] {
    auto* names = new std::vector<std::string>;
    for (const auto& [name, kind] : kKinds) names->emplace_back(name);
    return names;
  }();
  return *kNames;
}

int64_t SamplerMemoryBound(std::string_view name, const SamplerShape& shape) {
  const SamplerKind* kind = FindKind(name);
  return kind == nullptr ? 0 : kind->memory_bound(shape);
}

SamplerOrError MakeSampler(std::string_view name, const SamplerShape& shape,
                           const SharedCorrelation& correlation, LcdCache& lcd_cache) {
  const SamplerKind* kind = FindKind(name);
  if (kind == nullptr) {
    return Invalid("unknown sampler {}{}", Quote(name), SuggestOrList(name, SamplerNames()));
  }
  if (shape.samples < 1 || shape.controls < 1) {
    return Invalid("a sampler needs at least 1 sample and 1 control, not {} and {}", shape.samples,
                   shape.controls);
  }
  if (correlation == nullptr || correlation->horizon() != shape.horizon) {
    return Invalid("a sampler needs a time correlation for its horizon of {}", shape.horizon);
  }
  return kind->make(shape, correlation, lcd_cache);
}

}  // namespace trmpc
