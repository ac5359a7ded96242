#include "core/search/population.h"

#include <algorithm>

namespace trmpc {
namespace {

int StrideFor(int64_t capacity) {
  return RoundUp(static_cast<int>(std::min<int64_t>(capacity, Population::kChunkSize)), 32);
}

int64_t PaddedSize(int64_t capacity) {
  return RoundUp(static_cast<int>(capacity), StrideFor(capacity));
}

}  // namespace

Population::Population(int capacity, int dimension)
    : costs(PaddedSize(capacity)),
      violations(costs.size()),
      merits(costs.size()),
      log_densities(costs.size()),
      weights(costs.size()),
      dimension_(dimension),
      stride_(StrideFor(capacity)),
      plans_(costs.size() * dimension) {}

int64_t Population::MemoryBytes(int64_t capacity, int64_t dimension) {
  return PaddedSize(capacity) * (dimension + 5) * sizeof(double);
}

void Population::Arrange(int least, int most) {
  stride_ = StrideFor(most);
  size_ = most;
  for (int index = least / kChunkSize; index < chunk_count(); ++index) {
    double* const rows = chunk(index).rows;
    const int first = std::max(least - index * kChunkSize, 0);
    for (ptrdiff_t row = 0; row < dimension_; ++row)
      std::fill_n(rows + row * stride_ + first, stride_ - first, 0);
  }
}

void Population::Evaluate(const Model& model, int index) {
  const Chunk plans = chunk(index);
  const int first = index * kChunkSize;
  std::fill_n(&violations[first], plans.stride, 0);
  model.Evaluate({plans.rows, plans.stride, plans.count}, &costs[first], &violations[first]);
}

Chunk Population::chunk(int index) {
  return {&plans_[PlaceOf(index * kChunkSize)], stride_,
          std::min(kChunkSize, size_ - index * kChunkSize)};
}

size_t Population::PlaceOf(int sample) const {
  return static_cast<size_t>(sample / kChunkSize) * stride_ * dimension_ + sample % kChunkSize;
}

void Population::ReadPlan(int sample, std::span<double> plan) const {
  const double* column = &plans_[PlaceOf(sample)];
  for (size_t row = 0; row < plan.size(); ++row) plan[row] = column[row * stride_];
}

void Population::WritePlan(int sample, std::span<const double> plan) {
  double* column = &plans_[PlaceOf(sample)];
  for (size_t row = 0; row < plan.size(); ++row) column[row * stride_] = plan[row];
}

}  // namespace trmpc
