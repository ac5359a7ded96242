#include "core/sampling/lcd_cache.h"

#include "core/base/status.h"
#include "core/sampling/lcd_fit.h"
#include "core/sampling/lcd_store.h"

namespace trmpc {
namespace {

constexpr int kMaxCount = 1 << 20;
constexpr int kMaxDimension = 4096;
constexpr int64_t kMaxCoordinates = 1 << 27;

int64_t Weigh(const LcdSet& set) { return LcdSet::MemoryBytes(set.count(), set.rank()); }

}  // namespace

LcdCache::LcdCache(std::string directory, int64_t max_memory_bytes, int64_t max_disk_bytes)
    : directory_(std::move(directory)),
      max_disk_bytes_(max_disk_bytes),
      sets_(max_memory_bytes, Weigh) {}

absl::StatusOr<std::shared_ptr<const LcdSet>> LcdCache::Get(int count, int dimension) {
  if (count < 1 || count > kMaxCount || dimension < 1 || dimension > kMaxDimension) {
    return Invalid(
        "sampler 'lcd' takes 1 to {} samples in 1 to {} dimensions (controls x horizon), not {} in "
        "{}",
        kMaxCount, kMaxDimension, count, dimension);
  }
  if (int64_t{count} * LcdRank(count, dimension) > kMaxCoordinates) {
    return TooLarge(
        "{} LCD points in {} dimensions take more than 1 GiB; use at most {} samples, or sampler "
        "'random'",
        count, dimension, kMaxCoordinates / dimension);
  }
  return sets_.Get({count, dimension}, [&]() -> absl::StatusOr<Sets::Pointer> {
    return std::make_shared<const LcdSet>(count, dimension, [&](int block) {
      return LoadOrFitLcd(directory_, max_disk_bytes_, block, dimension);
    });
  });
}

}  // namespace trmpc
