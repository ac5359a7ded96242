#include "core/sampling/lcd_set.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>

#include "core/base/multiply.h"
#include "core/sampling/lcd_fit.h"
#include "core/sampling/random_key.h"

namespace trmpc {
namespace {

struct PlaneTurn {
  int from, to;
  double cosine, sine;
};

// Rounds that pair the axes at random and turn each pair by a random angle. They mix all axes in
// O(d log d) a point, where a dense rotation takes O(d^2).
std::vector<PlaneTurn> RandomTurns(int dimension, uint64_t key) {
  std::vector<int> axes(dimension);
  std::iota(axes.begin(), axes.end(), 0);
  std::vector<PlaneTurn> turns;
  uint64_t counter = 0;
  const int rounds = std::bit_width(static_cast<unsigned>(dimension)) + 2;
  for (int round = 0; round < rounds; ++round) {
    for (int i = 1; i < dimension; ++i) std::swap(axes[i], axes[MixKey(key, counter++) % (i + 1)]);
    for (int i = 1; i < dimension; i += 2) {
      const double angle = 2 * std::numbers::pi * UniformFromKey(MixKey(key, counter++));
      turns.push_back({axes[i - 1], axes[i], std::cos(angle), std::sin(angle)});
    }
  }
  return turns;
}

}  // namespace

LcdSet::LcdSet(int count, int dimension, absl::FunctionRef<std::vector<double>(int)> fit)
    : rank_(LcdRank(count, dimension)),
      panels_(static_cast<size_t>(RoundUp(count, kPanel)) * rank_),
      norms_(count) {
  int block = std::min(count, MaxLcdFitCount(dimension));
  std::vector<double> points = fit(block);
  for (int first = 0; first < count; first += block) {
    if (count - first < block) {
      block = count - first;
      points = fit(block);
    }
    Place(points, first, block);
    if (first > 0) Rotate(first, block);
  }
  for (int first = 0; first < count; first += kPanel) {
    SumColumnSquares(panel(first), rank_, kPanel, std::min(kPanel, count - first), &norms_[first]);
  }
}

void LcdSet::Place(std::span<const double> points, int first, int count) {
  const size_t axes = points.size() / count;
  for (int i = 0; i < count; ++i) {
    double* point = &panels_[Index(first + i, 0)];
    for (size_t axis = 0; axis < axes; ++axis) point[axis * kPanel] = points[i * axes + axis];
  }
}

void LcdSet::Rotate(int first, int count) {
  const std::vector<PlaneTurn> turns = RandomTurns(rank_, MixKey(rank_, first));
  for (int begin = first; begin < first + count;) {
    const int width = std::min(kPanel - begin % kPanel, first + count - begin);
    for (const PlaneTurn turn : turns) {
      double* from = &panels_[Index(begin, turn.from)];
      double* to = &panels_[Index(begin, turn.to)];
      for (int i = 0; i < width; ++i) {
        const double x = from[i];
        const double y = to[i];
        from[i] = turn.cosine * x - turn.sine * y;
        to[i] = turn.sine * x + turn.cosine * y;
      }
    }
    begin += width;
  }
}

int64_t LcdSet::MemoryBytes(int count, int rank) {
  return sizeof(LcdSet) + (int64_t{count} + kPanel) * (rank + 1) * sizeof(double);
}

}  // namespace trmpc
