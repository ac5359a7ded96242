// HighestCells. Short moves on the map go from cell to cell together, as in Amanatides and Woo's
// traversal. The others, and those that come near a corner, are left to HighestCell.
#include <algorithm>
#include <array>
#include <cmath>

#include "core/graph/cell_walk.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/graph/cell_walk_simd.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

#include "core/base/simd.h"

HWY_BEFORE_NAMESPACE();
namespace trmpc::HWY_NAMESPACE {

constexpr float kMostCrossings = 32;
constexpr float kNearCorner = 1e-5;  // Well above the rounding that so many crossings gather

// A register of moves along one axis of the map. Counted from the first cell, float32 is enough,
// and a register holds twice as many.
template <typename D>
struct AxisMoves {
  HWY_INLINE AxisMoves(D d, const double* starts, const double* ends, int32_t cells,
                       int32_t stride) {
    constexpr int kCount = hn::MaxLanes(D());
    std::array<float, kCount> first_cells, last_cells, fractions, moves;
    for (int i = 0; i < kCount; i += kLanes) {
      const auto store = [i](Doubles value, std::array<float, kCount>& to) HWY_ATTR {
        const hn::Rebind<float, decltype(kDoubles)> floats;
        hn::StoreU(hn::DemoteTo(floats, value), floats, to.data() + i);
      };
      const Doubles from = hn::LoadU(kDoubles, starts + i), to = hn::LoadU(kDoubles, ends + i);
      store(hn::Floor(from), first_cells);
      store(hn::Floor(to), last_cells);
      store(from - hn::Floor(from), fractions);
      store(to - from, moves);
    }
    const auto all = [d](int32_t value) HWY_ATTR { return hn::Set(d, static_cast<float>(value)); };
    const auto last = hn::LoadU(d, last_cells.data()), fraction = hn::LoadU(d, fractions.data());
    const auto move = hn::LoadU(d, moves.data());
    cell = hn::LoadU(d, first_cells.data());
    on_map = hn::And(hn::Min(cell, last) >= all(0), hn::Max(cell, last) < all(cells));
    crossings = hn::Abs(last - cell);
    length = hn::Abs(move);
    to_border = hn::IfThenElse(move < all(0), fraction, all(1) - fraction);
    step = hn::IfThenElse(move < all(0), all(-stride), all(stride));
  }

  hn::Vec<D> cell, crossings, length, to_border;
  hn::Vec<D> step;     // From a cell's index to the next one's
  hn::Mask<D> on_map;  // Undefined for NaN, which shows in `crossings`
};

// Fills `highest` for one register of moves, with NaN for those that it leaves. Returns whether it
// has left none.
template <typename D>
HWY_INLINE bool WalkLanes(D d, const TableView& map, const double* operands, ptrdiff_t count,
                          double* highest) {
  const AxisMoves x(d, operands, operands + 2 * count, map.columns, 1);
  const AxisMoves y(d, operands + count, operands + 3 * count, map.rows, map.columns);
  auto usual =
      hn::And(hn::And(x.on_map, y.on_map), x.crossings + y.crossings <= hn::Set(d, kMostCrossings));
  auto left = hn::IfThenElseZero(usual, x.crossings + y.crossings);
  auto index = hn::IfThenElseZero(
      usual, hn::MulAdd(y.cell, hn::Set(d, static_cast<float>(map.columns)), x.cell));
  // Negative when the next column comes before the next row
  auto lead = x.to_border * y.length - y.to_border * x.length;
  const auto near_corner = hn::Set(d, kNearCorner) * (x.length + y.length), zero = hn::Zero(d);

  const auto read = [&]() HWY_ATTR {
    return hn::GatherIndex(d, static_cast<const float*>(map.data),
                           hn::ConvertTo(hn::RebindToSigned<D>(), index));
  };
  auto top = read();
  for (auto moving = left > zero; !hn::AllFalse(d, moving); moving = left > zero) {
    // A lane stops before a doubtful step, which could lead it off the map.
    usual = hn::AndNot(hn::And(moving, hn::Abs(lead) <= near_corner), usual);
    const auto sideways = lead < zero;
    index += hn::IfThenElseZero(hn::And(moving, usual), hn::IfThenElse(sideways, x.step, y.step));
    lead += hn::IfThenElse(sideways, y.length, hn::Neg(x.length));
    left -= hn::Set(d, 1);
    top = hn::Max(top, read());
  }
  std::array<float, hn::MaxLanes(D())> tops;
  hn::StoreU(hn::IfThenElse(usual, top, hn::Set(d, NAN)), d, tops.data());
  std::ranges::copy(tops, highest);
  return hn::AllTrue(d, usual);
}

void WalkCells(const TableView& map, const double* operands, int count, double* highest) {
  bool complete = true;
  int walked = 0;
  const auto walk = [&](auto d) HWY_ATTR {
    for (const int lanes = hn::Lanes(d); walked + lanes <= count; walked += lanes)
      complete &= WalkLanes(d, map, operands + walked, count, highest + walked);
  };
  walk(hn::CappedTag<float, size_t{2} * kLanes>());
  walk(hn::CappedTag<float, kLanes>());
  for (int i = complete ? walked : 0; i < count; ++i) {
    if (i < walked && !std::isnan(highest[i])) continue;
    const auto operand = [&](int k) { return operands[k * count + i]; };
    highest[i] = HighestCell(map, {operand(0), operand(1), operand(2), operand(3)}, operand(4));
  }
}

}  // namespace trmpc::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace trmpc {

HWY_EXPORT(WalkCells);

void HighestCells(const TableView& map, const double* operands, int count, double* highest) {
  HWY_DYNAMIC_DISPATCH(WalkCells)(map, operands, count, highest);
}

}  // namespace trmpc
#endif
