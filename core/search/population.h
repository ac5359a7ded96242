#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/base/aligned.h"
#include "core/plans/score.h"
#include "core/search/chunk_math.h"
#include "trmpc/model.h"

namespace trmpc {

// One iteration's plans, drawn and buffered, with a number of each kind a plan. Plans lie in chunks
// that fit a core's cache. A chunk is the unit of parallel work, and its bounds never depend on the
// number of threads, so neither do the bits.
class Population {
 public:
  static constexpr int kChunkSize = 128;

  Population(int capacity, int dimension);
  static int64_t MemoryBytes(int64_t capacity, int64_t dimension);

  // Begins with room for `most` plans, of which the first `least` will be written before any
  // rollout. The others and the padding become 0, since a model sees them too.
  void Arrange(int least, int most);
  void Resize(int size) { size_ = size; }
  int size() const { return size_; }
  int chunk_count() const { return (size_ + kChunkSize - 1) / kChunkSize; }
  Chunk chunk(int index);

  void ReadPlan(int sample, std::span<double> plan) const;
  void WritePlan(int sample, std::span<const double> plan);
  // Sets the costs and violations of one chunk. Calls for different chunks may overlap.
  void Evaluate(const Model& model, int index);
  Score score(int sample) const { return {violations[sample], costs[sample]}; }

  // The samples' part of one of the arrays below, which are padded.
  std::span<double> Of(AlignedVector<double>& numbers) const {
    return std::span(numbers).first(size_);
  }

  AlignedVector<double> costs, violations, merits, log_densities, weights;

 private:
  size_t PlaceOf(int sample) const;

  int dimension_;
  int stride_;
  int size_ = 0;
  AlignedVector<double> plans_;
};

}  // namespace trmpc
