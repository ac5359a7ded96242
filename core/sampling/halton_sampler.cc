#include <algorithm>
#include <optional>
#include <vector>

#include "core/sampling/random_key.h"
#include "core/sampling/sequence.h"

namespace trmpc {
namespace {

std::vector<int> FirstPrimes(int count) {
  std::vector<int> primes;
  for (int candidate = 2; primes.size() < count; ++candidate) {
    const auto stop = std::find_if(primes.begin(), primes.end(), [&](int prime) {
      return prime * prime > candidate || candidate % prime == 0;
    });
    if (stop == primes.end() || *stop * *stop > candidate) primes.push_back(candidate);
  }
  return primes;
}

// A scramble maps each digit x to (step x + offset) mod base, with its own random step and offset,
// and adds a uniform fraction of the last digit. The steps break up the lines that plain Halton
// points form on axes with large bases.
class Halton final : public Sequence {
 public:
  Halton(int count, int dimension) : count_(count), bases_(FirstPrimes(dimension)) {}

  void Scramble(uint64_t key) override { key_ = key; }

  // Counts like an odometer, so that a point takes no division.
  void Fill(int axis, int first, int count, double* out) const override {
    struct Wheel {
      int digit, shown, step;
      int64_t worth;
    } wheels[32];
    const int base = bases_[axis];
    const uint64_t key = MixKey(key_.value_or(0), axis);
    int size = 0;
    int64_t cells = 1;
    for (int rest = first; cells <= count_; cells *= base, rest /= base, ++size) {
      const uint64_t random = key_ ? MixKey(key, size) : 0;
      const int step = 1 + (((random >> 32) * (base - 1)) >> 32);
      const int64_t offset = ((random & 0xffffffff) * base) >> 32;
      const int digit = rest % base;
      wheels[size] = {digit, static_cast<int>((int64_t{step} * digit + offset) % base), step};
    }
    int64_t cell = 0;
    for (int64_t k = size - 1, worth = 1; k >= 0; --k, worth *= base) {
      wheels[k].worth = worth;
      cell += wheels[k].shown * worth;
    }
    const double fraction = key_ ? UniformFromKey(key) : 0;
    const double cell_width = 1.0 / cells;
    for (int i = 0; i < count; ++i) {
      out[i] = (cell + fraction) * cell_width;
      for (Wheel* wheel = wheels;; ++wheel) {
        const int move = wheel->step - (wheel->shown + wheel->step >= base ? base : 0);
        wheel->shown += move;
        cell += move * wheel->worth;
        if (++wheel->digit < base) break;
        wheel->digit = 0;
      }
    }
  }

  std::unique_ptr<Sequence> Clone() const override { return std::make_unique<Halton>(*this); }

 private:
  int count_;
  std::vector<int> bases_;
  std::optional<uint64_t> key_;
};

SamplerOrError MakeHaltonSampler(const SamplerShape& shape, const SharedCorrelation& correlation,
                                 LcdCache&) {
  return MakeSequenceSampler(shape, correlation, MakeHalton(shape.samples, shape.dimension()));
}

}  // namespace

std::unique_ptr<Sequence> MakeHalton(int count, int dimension) {
  return std::make_unique<Halton>(count, dimension);
}

const SamplerKind kHaltonSampler = {MakeHaltonSampler, SequenceSamplerMemoryBound};

}  // namespace trmpc
