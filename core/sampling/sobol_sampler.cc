#include <bit>
#include <boost/random/sobol.hpp>
#include <vector>

#include "core/base/status.h"
#include "core/sampling/random_key.h"
#include "core/sampling/sequence.h"

namespace trmpc {
namespace {

class Sobol final : public Sequence {
 public:
  Sobol(int count, int dimension)
      : bits_(std::bit_width(static_cast<unsigned>(count))),
        plain_(static_cast<size_t>(dimension) * bits_),
        shifts_(dimension) {
    // Point 2^(bit + 1) - 1 is direction number `bit` alone. Boost counts from point 1.
    boost::random::sobol_engine<uint32_t, 32> engine(dimension);
    for (int bit = 0; bit < bits_; ++bit) {
      engine.seed((uint32_t{2} << bit) - 2);
      for (int axis = 0; axis < dimension; ++axis) plain_[axis * bits_ + bit] = engine();
    }
    directions_ = plain_;
  }

  // A random unit lower triangular Toeplitz matrix on the digits, then a random digital shift: the
  // net stays a net, and each point becomes uniform.
  void Scramble(uint64_t key) override {
    for (int axis = 0; axis < shifts_.size(); ++axis) {
      const uint64_t random = MixKey(key, axis);
      shifts_[axis] = random >> 32;
      const uint32_t column = static_cast<uint32_t>(random) | 0x80000000;
      for (int i = axis * bits_; i < (axis + 1) * bits_; ++i) {
        uint32_t mixed = 0;
        for (uint32_t rest = plain_[i]; rest != 0; rest &= rest - 1) {
          mixed ^= column >> (31 - std::countr_zero(rest));
        }
        directions_[i] = mixed;
      }
    }
  }

  void Fill(int axis, int first, int count, double* out) const override {
    const uint32_t* directions = &directions_[static_cast<size_t>(axis) * bits_];
    uint32_t digits = shifts_[axis];
    for (uint32_t gray = first ^ (first >> 1); gray != 0; gray &= gray - 1) {
      digits ^= directions[std::countr_zero(gray)];
    }
    for (int i = 0; i < count; ++i) {
      out[i] = digits * 0x1p-32;
      digits ^= directions[std::countr_zero(static_cast<unsigned>(first + i + 1))];
    }
  }

  std::unique_ptr<Sequence> Clone() const override { return std::make_unique<Sobol>(*this); }

 private:
  int bits_;
  std::vector<uint32_t> plain_, directions_, shifts_;
};

SamplerOrError MakeSobolSampler(const SamplerShape& shape, const SharedCorrelation& correlation,
                                LcdCache&) {
  TRMPC_ASSIGN_OR_RETURN(auto sequence, MakeSobol(shape.samples, shape.dimension()));
  return MakeSequenceSampler(shape, correlation, std::move(sequence));
}

}  // namespace

absl::StatusOr<std::unique_ptr<Sequence>> MakeSobol(int count, int dimension) {
  constexpr int kMaxDimension = boost::random::default_sobol_table::max_dimension;
  if (dimension > kMaxDimension) {
    return Invalid(
        "sampler 'sobol' has at most {} dimensions (controls x horizon), not {}; shorten the "
        "horizon or choose another sampler",
        kMaxDimension, dimension);
  }
  return std::make_unique<Sobol>(count, dimension);
}

const SamplerKind kSobolSampler = {MakeSobolSampler, SequenceSamplerMemoryBound};

}  // namespace trmpc
