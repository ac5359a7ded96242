#include "core/sampling/normals.h"

#include <algorithm>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/sampling/normals.cc"
#include <hwy/foreach_target.h>
// After foreach_target.h, which includes this file again for each target.
#include "core/base/simd.h"

HWY_BEFORE_NAMESPACE();
namespace trmpc::HWY_NAMESPACE {
namespace {

// A group is 16 cosine draws and then their 16 sine draws, whatever the register width.
constexpr int kPairs = 16;
constexpr int kGroup = 2 * kPairs;
constexpr hn::CappedTag<uint32_t, kPairs> kWords;
constexpr hn::CappedTag<int32_t, kPairs> kIntegers;
constexpr hn::CappedTag<float, kPairs> kFloats;
using Words = decltype(hn::Zero(kWords));

template <int... kRotations>
HWY_INLINE void MixRounds(Words& a, Words& b) {
  ((a = hn::Add(a, b), b = hn::Xor(hn::RotateRight<32 - kRotations>(b), a)), ...);
}

// Threefry-2x32 with 13 rounds (Salmon et al., 2011): random bits from a counter, so that any part
// of a stream can be drawn alone.
HWY_INLINE void Threefry(uint64_t key, Words& a, Words& b) {
  const auto low = static_cast<uint32_t>(key);
  const auto high = static_cast<uint32_t>(key >> 32);
  const uint32_t keys[] = {low, high, low ^ high ^ 0x1bd11bda};
#pragma GCC unroll 4
  for (uint32_t i = 0; i < 4; ++i) {
    a = hn::Add(a, hn::Set(kWords, keys[i % 3]));
    b = hn::Add(b, hn::Set(kWords, keys[(i + 1) % 3] + i));
    if (i == 0 || i == 2) MixRounds<13, 15, 26, 6>(a, b);
    if (i == 1) MixRounds<17, 29, 16, 24>(a, b);
    if (i == 3) MixRounds<17>(a, b);
  }
}

// Box and Muller's transform, from 31 random bits to a radius and from 32 to an angle.
HWY_INLINE void BoxMuller(const uint32_t* bits, float* draws) {
  const auto load = [](Words words)
                        HWY_ATTR { return hn::ConvertTo(kFloats, hn::BitCast(kIntegers, words)); };
  const auto uniform = hn::MulAdd(load(hn::ShiftRight<1>(hn::Load(kWords, bits))),
                                  hn::Set(kFloats, 0x1p-31F), hn::Set(kFloats, 0x1p-32F));
  const auto radius = hn::Sqrt(hn::Mul(hn::Set(kFloats, -2), hn::Log(kFloats, uniform)));
  const auto angle = hn::Mul(load(hn::Load(kWords, bits + kPairs)),
                             hn::Set(kFloats, std::numbers::pi_v<float> * 0x1p-31F));
  hn::Store(hn::Mul(radius, hn::Cos(kFloats, angle)), kFloats, draws);
  hn::Store(hn::Mul(radius, hn::Sin(kFloats, angle)), kFloats, draws + kPairs);
}

// Each stage has a loop of its own: in one loop, their latency keeps groups from overlapping.
void Normals(uint64_t key, uint32_t stream, int first, int count, double* out) {
  constexpr int kBatch = 16 * kGroup;
  constexpr int kStep = hn::MaxLanes(kWords);
  alignas(kAlignment) uint32_t bits[kBatch];
  alignas(kAlignment) float draws[kBatch];
  for (int done = 0; done < count; done += kBatch) {
    const int size = RoundUp(std::min(kBatch, count - done), kMaxLanes);
    for (int group = 0; group < size; group += kGroup) {
      for (int i = group; i < group + kPairs; i += kStep) {
        Words a = hn::Add(hn::Iota(kWords, 0), hn::Set(kWords, first + done + i));
        Words b = hn::Set(kWords, stream);
        Threefry(key, a, b);
        hn::Store(a, kWords, bits + i);
        hn::Store(b, kWords, bits + i + kPairs);
      }
    }
    for (int group = 0; group < size; group += kGroup) {
      for (int i = group; i < group + kPairs; i += kStep) BoxMuller(bits + i, draws + i);
    }
    const hn::Rebind<float, decltype(hn::CappedTag<double, kMaxLanes>())> narrow;
    for (int i = 0; i < size; i += kLanes) {
      hn::Store(hn::PromoteTo(kDoubles, hn::Load(narrow, draws + i)), kDoubles, out + done + i);
    }
  }
}

// Acklam's rational approximations for the centre and the tails.
constexpr double kTailStart = 0.02425;
constexpr double kCentreAbove[] = {-39.69683028665376, 220.9460984245205,  -275.9285104469687,
                                   138.3577518672690,  -30.66479806614716, 2.506628277459239};
constexpr double kCentreBelow[] = {-54.47609879822406, 161.5858368580409,  -155.6989798598866,
                                   66.80131188771972,  -13.28068155288572, 1};
constexpr double kTailAbove[] = {-0.007784894002430293, -0.3223964580411365, -2.400758277161838,
                                 -2.549732539343734,    4.374664141464968,   2.938163982698783};
constexpr double kTailBelow[] = {0.007784695709041462, 0.3224671290700398, 2.445134137142996,
                                 3.754408661907416, 1};

void Quantiles(double* values, int count) {
  for (int i = 0; i < count; i += kLanes) {
    const Doubles p = hn::Load(kDoubles, values + i);
    const Doubles offset = hn::Sub(p, Splat(0.5));
    const Doubles square = hn::Mul(offset, offset);
    Doubles x = hn::Div(hn::Mul(offset, Polynomial(square, kCentreAbove)),
                        Polynomial(square, kCentreBelow));
    const Doubles tail = hn::Max(hn::Min(p, hn::Sub(Splat(1), p)), Splat(0x1p-53));
    const auto in_tail = hn::Lt(tail, Splat(kTailStart));
    if (!hn::AllFalse(kDoubles, in_tail)) {
      const Doubles root = hn::Sqrt(hn::Mul(Splat(-2), hn::Log(kDoubles, tail)));
      const Doubles far = hn::Div(Polynomial(root, kTailAbove), Polynomial(root, kTailBelow));
      x = hn::IfThenElse(in_tail, hn::CopySign(far, offset), x);
    }
    hn::Store(x, kDoubles, values + i);
  }
}

}  // namespace
}  // namespace trmpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace trmpc {

HWY_EXPORT(Normals);
HWY_EXPORT(Quantiles);

void FillNormals(uint64_t key, uint32_t stream, int first, int count, double* out) {
  HWY_DYNAMIC_DISPATCH(Normals)(key, stream, first, count, out);
}

void InverseNormalCdf(double* values, int count) { HWY_DYNAMIC_DISPATCH(Quantiles)(values, count); }

}  // namespace trmpc
#endif
