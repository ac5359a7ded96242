#include <algorithm>
#include <utility>

#include "core/base/status.h"
#include "core/sampling/lcd_cache.h"
#include "core/sampling/lcd_fit.h"
#include "core/sampling/rotation.h"
#include "core/sampling/sampler_kinds.h"
#include "core/sampling/time_correlation.h"

namespace trmpc {
namespace {

// Noise is L Q z for fixed points z. Reseed forms L Q, so that a sample takes one product.
class LcdSampler final : public Sampler {
 public:
  LcdSampler(int dimension, SharedCorrelation correlation, std::shared_ptr<const LcdSet> set)
      : dimension_(dimension),
        correlation_(std::move(correlation)),
        set_(std::move(set)),
        rotation_(dimension, set_->rank()) {}

  void Reseed(uint64_t key) override {
    rotation_.Draw(key);
    correlation_->Colour(rotation_.data(), dimension_, rotation_.stride(), set_->rank());
  }

  void Draw(int first, int count, double* noise, int stride, double* squared_norms) const override {
    const MatrixView transform{rotation_.data(), dimension_, set_->rank(), rotation_.stride()};
    for (int column = 0; column < count; column += LcdSet::kPanel) {
      Multiply(transform, set_->panel(first + column), LcdSet::kPanel,
               std::min(LcdSet::kPanel, count - column), noise + column, stride);
    }
    std::copy_n(&set_->squared_norms()[first], count, squared_norms);
  }

  std::unique_ptr<Sampler> Clone() const override { return std::make_unique<LcdSampler>(*this); }

  int64_t memory_bytes() const override {
    return sizeof(*this) + RandomRotation::MemoryBytes(dimension_, set_->rank());
  }

 private:
  int dimension_;
  SharedCorrelation correlation_;
  std::shared_ptr<const LcdSet> set_;
  RandomRotation rotation_;
};

SamplerOrError MakeLcd(const SamplerShape& shape, const SharedCorrelation& correlation,
                       LcdCache& cache) {
  TRMPC_ASSIGN_OR_RETURN(auto set, cache.Get(shape.samples, shape.dimension()));
  return std::make_unique<LcdSampler>(shape.dimension(), correlation, std::move(set));
}

int64_t LcdMemoryBound(const SamplerShape& shape) {
  const int dimension = shape.dimension();
  const int rank = LcdRank(shape.samples, dimension);
  const int block = std::min(shape.samples, MaxLcdFitCount(dimension));
  // L-BFGS holds 17 copies of the points, and the distance 32 pairs a point.
  const int64_t copies = LcdHasClosedForm(block, dimension) ? 2 : 24;
  const int64_t fit = copies * LcdSet::MemoryBytes(block, rank + 2) + (64 << 10);
  return fit + LcdSet::MemoryBytes(shape.samples, rank) +
         2 * RandomRotation::MemoryBytes(dimension, rank);
}

}  // namespace

const SamplerKind kLcdSampler = {MakeLcd, LcdMemoryBound};

}  // namespace trmpc
