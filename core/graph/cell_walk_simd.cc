// HighestCells. Short moves on the map go from cell to cell together, as in Amanatides and Woo's
// traversal. The others, and those that come near a corner, are left to HighestCell.
#include <cmath>

#include "core/graph/cell_walk.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/graph/cell_walk_simd.cc"
#include <hwy/foreach_target.h>  // Must come before highway.h.
#include <hwy/highway.h>

#include "core/base/simd.h"

HWY_BEFORE_NAMESPACE();
namespace trmpc::HWY_NAMESPACE {

constexpr double kMostCrossings = 32;
constexpr double kNearCorner = 1e-7;  // More than HighestCell takes for a tie, on the largest map

// The moves along one axis of the map.
struct AxisMoves {
  HWY_INLINE AxisMoves(const double* starts, const double* ends, int cells, int stride) {
    const Doubles from = hn::LoadU(kDoubles, starts), to = hn::LoadU(kDoubles, ends);
    const auto falls = to < from;
    cell = hn::Floor(from);
    on_map = hn::And(hn::And(from >= Splat(0), from < Splat(cells)),
                     hn::And(to >= Splat(0), to < Splat(cells)));
    crossings = hn::Abs(hn::Floor(to) - cell);
    length = hn::Abs(to - from);
    to_border = hn::IfThenElse(falls, from - cell, cell + Splat(1) - from);
    step = hn::IfThenElse(falls, Splat(-stride), Splat(stride));
  }

  Doubles cell, crossings, length, to_border;
  Doubles step;  // From a cell's index to the next one's
  hn::Mask<decltype(kDoubles)> on_map;
};

// Fills `highest` for one register of moves, with NaN for those that it leaves. Returns whether it
// has left none.
HWY_INLINE bool WalkLanes(const TableView& map, const double* operands, ptrdiff_t count,
                          double* highest) {
  const AxisMoves x(operands, operands + 2 * count, map.columns, 1);
  const AxisMoves y(operands + count, operands + 3 * count, map.rows, map.columns);
  auto usual =
      hn::And(hn::And(x.on_map, y.on_map), x.crossings + y.crossings <= Splat(kMostCrossings));
  Doubles left = hn::IfThenElseZero(usual, x.crossings + y.crossings);
  Doubles index = hn::IfThenElseZero(usual, hn::MulAdd(y.cell, Splat(map.columns), x.cell));
  // Negative when the next column comes before the next row
  Doubles lead = x.to_border * y.length - y.to_border * x.length;
  const Doubles near_corner = Splat(kNearCorner) * (x.length + y.length);

  const hn::Rebind<float, decltype(kDoubles)> floats;
  const hn::Rebind<int32_t, decltype(kDoubles)> integers;
  const auto read = [&]() HWY_ATTR {
    return hn::GatherIndex(floats, static_cast<const float*>(map.data),
                           hn::DemoteTo(integers, index));
  };
  auto top = read();
  for (auto moving = left > Splat(0); !hn::AllFalse(kDoubles, moving); moving = left > Splat(0)) {
    // A lane stops before a doubtful step, which could lead it off the map.
    usual = hn::AndNot(hn::And(moving, hn::Abs(lead) <= near_corner), usual);
    const auto sideways = lead < Splat(0);
    index += hn::IfThenElseZero(hn::And(moving, usual), hn::IfThenElse(sideways, x.step, y.step));
    lead += hn::IfThenElse(sideways, y.length, hn::Neg(x.length));
    left -= Splat(1);
    top = hn::Max(top, read());
  }
  hn::StoreU(hn::IfThenElse(usual, hn::PromoteTo(kDoubles, top), Splat(NAN)), kDoubles, highest);
  return hn::AllTrue(kDoubles, usual);
}

void WalkCells(const TableView& map, const double* operands, int count, double* highest) {
  bool complete = true;
  int walked = 0;
  for (; walked + kLanes <= count; walked += kLanes)
    complete &= WalkLanes(map, operands + walked, count, highest + walked);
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
