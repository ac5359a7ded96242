#include <utility>

#include "core/sampling/normals.h"
#include "core/sampling/sampler_kinds.h"
#include "core/sampling/time_correlation.h"

namespace trmpc {
namespace {

// Independent normal draws, a stream a row, times the Cholesky factor.
class RandomSampler final : public Sampler {
 public:
  RandomSampler(int dimension, SharedCorrelation correlation)
      : dimension_(dimension), correlation_(std::move(correlation)) {}

  void Reseed(uint64_t key) override { key_ = key; }

  void Draw(int first, int count, double* noise, int stride, double* squared_norms) const override {
    for (ptrdiff_t row = 0; row < dimension_; ++row) {
      FillNormals(key_, row, first, count, noise + row * stride);
    }
    SumColumnSquares(noise, dimension_, stride, count, squared_norms);
    correlation_->Colour(noise, dimension_, stride, count);
  }

  std::unique_ptr<Sampler> Clone() const override { return std::make_unique<RandomSampler>(*this); }

  int64_t memory_bytes() const override { return sizeof(*this); }

 private:
  int dimension_;
  SharedCorrelation correlation_;
  uint64_t key_ = 0;
};

SamplerOrError MakeRandom(const SamplerShape& shape, const SharedCorrelation& correlation,
                          LcdCache&) {
  return std::make_unique<RandomSampler>(shape.dimension(), correlation);
}

int64_t RandomMemoryBound(const SamplerShape&) { return 2 * sizeof(RandomSampler); }

}  // namespace

const SamplerKind kRandomSampler = {MakeRandom, RandomMemoryBound};

}  // namespace trmpc
