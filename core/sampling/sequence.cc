#include "core/sampling/sequence.h"

#include <algorithm>
#include <utility>

#include "core/base/status.h"
#include "core/sampling/normals.h"
#include "core/sampling/time_correlation.h"

namespace trmpc {
namespace {

constexpr int kScratch = 8192;  // Doubles on the stack.
constexpr int64_t kMostBytesAnAxis = 256;

class SequenceSampler final : public Sampler {
 public:
  SequenceSampler(const SamplerShape& shape, SharedCorrelation correlation,
                  std::unique_ptr<Sequence> sequence)
      : shape_(shape),
        correlation_(std::move(correlation)),
        factor_(correlation_->eigen_factor()),
        sequence_(std::move(sequence)) {}

  void Reseed(uint64_t key) override { sequence_->Scramble(key); }

  void Draw(int first, int count, double* noise, int stride, double* squared_norms) const override {
    const int padded = RoundUp(count, kMaxLanes);
    const int dimension = shape_.dimension();
    for (int row = 0; row < dimension; ++row) {
      // The first axes are the most even, so they go to the strongest modes of every control.
      const int axis = row % shape_.horizon * shape_.controls + row / shape_.horizon;
      double* values = noise + ptrdiff_t{row} * stride;
      sequence_->Fill(axis, first, count, values);
      std::fill(values + count, values + padded, 0.5);
    }
    for (ptrdiff_t row = 0; row < dimension; ++row) InverseNormalCdf(noise + row * stride, count);
    SumColumnSquares(noise, dimension, stride, count, squared_norms);
    for (ptrdiff_t row = 0; row < dimension; row += shape_.horizon) {
      Correlate(noise + row * stride, stride, padded);
    }
  }

  std::unique_ptr<Sampler> Clone() const override {
    return std::make_unique<SequenceSampler>(shape_, correlation_, sequence_->Clone());
  }

  int64_t memory_bytes() const override {
    return sizeof(*this) + kMostBytesAnAxis * shape_.dimension();
  }

 private:
  // The factor is dense, so its input is copied aside, a strip at a time.
  void Correlate(double* rows, ptrdiff_t stride, int width) const {
    alignas(kAlignment) double modes[kScratch];
    const int strip = std::min(32, kScratch / shape_.horizon / kMaxLanes * kMaxLanes);
    for (int column = 0; column < width; column += strip) {
      const int size = std::min(strip, width - column);
      for (int mode = 0; mode < shape_.horizon; ++mode) {
        std::copy_n(rows + mode * stride + column, size, modes + mode * strip);
      }
      Multiply(factor_, modes, strip, size, rows + column, stride);
    }
  }

  SamplerShape shape_;
  SharedCorrelation correlation_;  // Owns the factor.
  MatrixView factor_;
  std::unique_ptr<Sequence> sequence_;
};

}  // namespace

SamplerOrError MakeSequenceSampler(const SamplerShape& shape, const SharedCorrelation& correlation,
                                   std::unique_ptr<Sequence> sequence) {
  if (shape.horizon > kScratch / kMaxLanes) {
    return Invalid("this sampler takes a horizon of at most {}, not {}", kScratch / kMaxLanes,
                   shape.horizon);
  }
  return std::make_unique<SequenceSampler>(shape, correlation, std::move(sequence));
}

int64_t SequenceSamplerMemoryBound(const SamplerShape& shape) {
  const int64_t eigen_solver = int64_t{4} * shape.horizon * shape.horizon * sizeof(double);
  return 2 * (sizeof(SequenceSampler) + kMostBytesAnAxis * shape.dimension()) + eigen_solver;
}

}  // namespace trmpc
