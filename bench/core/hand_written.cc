#include "bench/core/hand_written.h"

#include <array>
#include <cmath>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "bench/core/hand_written.cc"
#include <hwy/foreach_target.h>  // Must come before simd.h.

#include "core/base/simd.h"

HWY_BEFORE_NAMESPACE();
namespace trmpc::HWY_NAMESPACE {

// Several registers that advance together, by the compiler's own vector type.
template <int kRegisters>
struct Wide {
  static constexpr int kCount = kRegisters * kLanes;
  typedef double Real __attribute__((vector_size(8 * kCount)));
  typedef int64_t Bits __attribute__((vector_size(8 * kCount)));
  typedef int32_t Halves __attribute__((vector_size(4 * kCount)));
  typedef float Floats __attribute__((vector_size(4 * kCount)));
};

template <typename Real>
HWY_INLINE Real Read(const double* from) {
  Real value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

template <typename Real>
HWY_INLINE void Write(const Real& value, double* to) {
  __builtin_memcpy(to, &value, sizeof value);
}

template <typename Real, typename Bits>
HWY_INLINE void SinCos(const Real& x, Real& sin, Real& cos) {
  const Real shifted = x * (2 / std::numbers::pi) + 0x1.8p52, k = shifted - 0x1.8p52;
  const Real r = (x - k * 0x1.921fb544p+0) - k * 0x1.0b4611a626331p-34, z = r * r;
  const Real s =
      r +
      r * z *
          (((((1.5917988979397435e-10 * z - 2.5051129896450185e-08) * z + 2.7557316093198404e-06) *
                 z -
             0.00019841269836740532) *
                z +
            0.008333333333330936) *
               z -
           0.16666666666666666);
  const Real c =
      ((((((-1.136789634714201e-11 * z + 2.0875885001628906e-09) * z - 2.7557315555381283e-07) * z +
          2.480158729366189e-05) *
             z -
         0.0013888888888880734) *
            z +
        0.04166666666666664) *
           z -
       0.5) *
          z +
      1;
  const Bits quadrant = reinterpret_cast<Bits>(shifted), sign = (quadrant & 2) << 62;
  sin = reinterpret_cast<Real>(reinterpret_cast<Bits>((quadrant & 1) != 0 ? c : s) ^ sign);
  cos = reinterpret_cast<Real>(reinterpret_cast<Bits>((quadrant & 1) != 0 ? -s : c) ^ sign);
}

template <int kRegisters>
void CartPoleBlock(const double* state, const double* controls, ptrdiff_t stride, double* costs) {
  using Real = typename Wide<kRegisters>::Real;
  constexpr double kDt = 0.02, kShare = 0.1 / 1.1;
  Real x = Real{} + state[0], v = Real{} + state[1], phi = Real{} + state[2],
       omega = Real{} + state[3], total{}, sin, cos;
  for (int step = 0; step <= 30; ++step) {
    SinCos<Real, typename Wide<kRegisters>::Bits>(phi, sin, cos);
    const Real pose = 2 - 2 * cos + 0.1 * x * x + 0.01 * (v * v + omega * omega);
    if (step == 30) {
      Write<Real>(total + 30 * pose, costs);
      return;
    }
    const Real force = Read<Real>(controls + step * stride), thrust = force * (1 / 1.1);
    total += pose + 1e-4 * force * force;
    Real stage_v = v, stage_omega = omega;
    const Real first_v = v, first_omega = omega, first_phi = phi;
#pragma GCC unroll 4
    for (int stage = 0; stage < 4; ++stage) {
      const Real push = thrust + 0.5 * kShare * stage_omega * stage_omega * sin;
      const Real spin = (9.81 * sin - cos * push) / (2.0 / 3 - 0.5 * kShare * cos * cos);
      const Real accel = push - 0.5 * kShare * spin * cos;
      const double weight = kDt * (stage == 0 || stage == 3 ? 1.0 / 6 : 1.0 / 3),
                   reach = stage == 2 ? kDt : kDt / 2;
      x += weight * stage_v;
      v += weight * accel;
      phi += weight * stage_omega;
      omega += weight * spin;
      if (stage == 3) break;
      SinCos<Real, typename Wide<kRegisters>::Bits>(first_phi + reach * stage_omega, sin, cos);
      stage_v = first_v + reach * accel;
      stage_omega = first_omega + reach * spin;
    }
  }
}

template <int kRegisters>
void RoverBlock(const double* state, const Grid& map, const double* controls, ptrdiff_t stride,
                double* costs) {
  using Real = typename Wide<kRegisters>::Real;
  using Bits = typename Wide<kRegisters>::Bits;
  using Halves = typename Wide<kRegisters>::Halves;
  const int columns = static_cast<int>(map.columns);
  const double per_unit = 1 / map.cell_size, last_u = map.columns - 1.000001,
               last_v = map.rows - 1.000001;
  Real x = Real{} + state[0], y = Real{} + state[1], yaw = Real{} + state[2], total{}, sin, cos;
  for (int step = 0; step < 56; ++step) {
    const Real u = (x - map.origin_x) * per_unit - 0.5, v = (y - map.origin_y) * per_unit - 0.5;
    const Real cu = u > 0 ? (u < last_u ? u : last_u) : 0,
               cv = v > 0 ? (v < last_v ? v : last_v) : 0;
    Bits offset = __builtin_convertvector(cv, Bits), column = __builtin_convertvector(cu, Bits);
    const Real fu = cu - __builtin_convertvector(column, Real),
               fv = cv - __builtin_convertvector(offset, Real);
    offset = __builtin_convertvector(((cv - fv) * columns + (cu - fu)) * sizeof(float), Bits);
    // Two neighbouring cells come in one 64-bit gather.
    Real cells[4];
    for (size_t row = 0; row < 2; ++row) {
      Bits pairs;
      const hn::RebindToSigned<decltype(kDoubles)> d;
      for (int i = 0; i < Wide<kRegisters>::kCount; i += kLanes) {
        const auto* base = reinterpret_cast<const int64_t*>(&map.cells[row * columns]);
        hn::StoreU(hn::GatherOffset(d, base, hn::LoadU(d, reinterpret_cast<int64_t*>(&offset) + i)),
                   d, reinterpret_cast<int64_t*>(&pairs) + i);
      }
      for (int half = 0; half < 2; ++half) {
        const Halves cell = __builtin_convertvector(pairs >> 32 * half, Halves);
        cells[2 * row + half] = __builtin_convertvector(
            reinterpret_cast<typename Wide<kRegisters>::Floats>(cell), Real);
      }
    }
    const Real below = cells[0] + fu * (cells[1] - cells[0]);
    const Real above = cells[2] + fu * (cells[3] - cells[2]);
    const auto inside = (u >= -0.5) & (u < map.columns - 0.5) & (v >= -0.5) & (v < map.rows - 0.5);
    const Real speed = 0.05 * Read<Real>(controls + step * stride);
    const Real turn = Read<Real>(controls + (56 + step) * stride);
    total += (x - 8) * (x - 8) + (y - 6) * (y - 6) +
             0.05 * (inside ? below + fv * (above - below) : 254) + 0.1 * turn * turn;
    SinCos<Real, typename Wide<kRegisters>::Bits>(yaw, sin, cos);
    x += speed * cos;
    y += speed * sin;
    yaw += 0.05 * turn;
  }
  Write<Real>(total + 10 * ((x - 8) * (x - 8) + (y - 6) * (y - 6)), costs);
}

void CartPoleBatch(const double* state, const Batch& batch, double* costs) {
  int i = 0;
  for (; batch.count - i > 2 * kLanes; i += 4 * kLanes)
    CartPoleBlock<4>(state, batch.controls + i, batch.stride, costs + i);
  for (; i < batch.count; i += kLanes)
    CartPoleBlock<1>(state, batch.controls + i, batch.stride, costs + i);
}

void RoverBatch(const double* state, const Grid& map, const Batch& batch, double* costs) {
  for (int i = 0; i < batch.count; i += 4 * kLanes)
    RoverBlock<4>(state, map, batch.controls + i, batch.stride, costs + i);
}

}  // namespace trmpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace trmpc {

HWY_EXPORT(CartPoleBatch);
HWY_EXPORT(RoverBatch);

void bench::SimdCartPole(std::span<const double> state, const Batch& batch, double* costs) {
  HWY_DYNAMIC_DISPATCH(CartPoleBatch)(state.data(), batch, costs);
}

void bench::SimdRover(std::span<const double> state, const Grid& costmap, const Batch& batch,
                      double* costs) {
  HWY_DYNAMIC_DISPATCH(RoverBatch)(state.data(), costmap, batch, costs);
}

void bench::ScalarCartPole(std::span<const double> state, const Batch& batch, double* costs) {
  using State = std::array<double, 4>;
  const auto pose = [](const State& s) {
    return 2 * (1 - std::cos(s[2])) + 0.1 * s[0] * s[0] + 0.01 * (s[1] * s[1] + s[3] * s[3]);
  };
  const auto slope = [](const State& s, double force) {
    const double sin = std::sin(s[2]), cos = std::cos(s[2]),
                 push = (force + 0.05 * s[3] * s[3] * sin) / 1.1;
    const double spin = (9.81 * sin - cos * push) / (0.5 * (4.0 / 3 - 0.1 * cos * cos / 1.1));
    return State{s[1], push - 0.05 * spin * cos / 1.1, s[3], spin};
  };
  const auto move = [](State s, double seconds, const State& by) {
    for (int i = 0; i < 4; ++i) s[i] += seconds * by[i];
    return s;
  };
  for (int i = 0; i < batch.count; ++i) {
    State s = {state[0], state[1], state[2], state[3]};
    double total = 0;
    for (int step = 0; step < 30; ++step) {
      const double force = batch.controls[step * batch.stride + i];
      total += pose(s) + 1e-4 * force * force;
      const State k1 = slope(s, force), k2 = slope(move(s, 0.01, k1), force),
                  k3 = slope(move(s, 0.01, k2), force);
      const State k4 = slope(move(s, 0.02, k3), force);
      for (int j = 0; j < 4; ++j) s[j] += 0.02 / 6 * (k1[j] + 2 * (k2[j] + k3[j]) + k4[j]);
    }
    costs[i] = total + 30 * pose(s);
  }
}

}  // namespace trmpc
#endif
