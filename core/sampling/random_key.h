#pragma once

#include <cstdint>

namespace trmpc {

// A key that looks independent of those of all other seeds and counters. Keys of one seed never
// collide. Nest calls for more counters.
constexpr uint64_t MixKey(uint64_t seed, uint64_t counter) {
  // SplitMix64's step and finaliser. The seed is mixed first, or near seeds would share a stream.
  constexpr uint64_t kStep = 0x9e3779b97f4a7c15;
  const auto mix = [](uint64_t bits) {
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111eb;
    return bits ^ (bits >> 31);
  };
  return mix(mix(seed + kStep) + (counter + 1) * kStep);
}

// A number in (0, 1) from a key's upper bits.
constexpr double UniformFromKey(uint64_t key) {
  return (static_cast<double>(key >> 12) + 0.5) * 0x1p-52;
}

}  // namespace trmpc
