#include "core/graph/cell_walk.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <random>
#include <vector>

#include "tests/core/sampling/simd_targets.h"

namespace trmpc::testing {
namespace {

struct TestMap {
  TableView view() const { return {cells.data(), std::ssize(cells) - 1, nullptr, columns, rows}; }

  int columns, rows;
  std::vector<float> cells;
};

// Whether the move meets a box, by clipping its parameter on each axis.
bool Meets(const CellMove& move, double left, double right, double bottom, double top) {
  double enter = 0, leave = 1;
  const auto clip = [&](double from, double to, double low, double high) {
    if (from == to) return low <= from && from <= high;
    const double a = (low - from) / (to - from), b = (high - from) / (to - from);
    enter = std::max(enter, std::min(a, b));
    leave = std::min(leave, std::max(a, b));
    return enter <= leave;
  };
  return clip(move.from_column, move.to_column, left, right) &&
         clip(move.from_row, move.to_row, bottom, top);
}

// Tries every cell, grown by `margin`. What lies beyond the map is a ring of endless cells.
double ByEveryCell(const TestMap& map, const CellMove& move, double outside, double margin) {
  const auto low = [&](int i) { return i < 0 ? -INFINITY : i - margin; };
  const auto high = [&](int i, int count) { return i == count ? INFINITY : i + 1 + margin; };
  double highest = -INFINITY;
  for (int row = -1; row <= map.rows; ++row) {
    for (int column = -1; column <= map.columns; ++column) {
      if (!Meets(move, low(column), high(column, map.columns), low(row), high(row, map.rows)))
        continue;
      const int r = std::clamp(row, 0, map.rows - 1), c = std::clamp(column, 0, map.columns - 1);
      const bool beyond = (r != row || c != column) && !std::isnan(outside);
      highest = std::max<double>(highest, beyond ? outside : map.cells[r * map.columns + c]);
    }
  }
  return highest;
}

std::vector<double> InSimd(const TestMap& map, const std::vector<CellMove>& moves, double outside) {
  std::vector<double> operands, highest(moves.size());
  for (const auto field :
       {&CellMove::from_column, &CellMove::from_row, &CellMove::to_column, &CellMove::to_row}) {
    for (const CellMove& move : moves) operands.push_back(move.*field);
  }
  operands.resize(5 * moves.size(), outside);
  HighestCells(map.view(), operands.data(), static_cast<int>(moves.size()), highest.data());
  return highest;
}

TEST(CellWalk, FindsWhatATrialOfEveryCellFinds) {
  ForEachSimdTarget([] {
    std::mt19937 random(5);
    std::uniform_real_distribution<double> unit(-1, 1);
    for (int trial = 0; trial < 120; ++trial) {
      TestMap map{1 + static_cast<int>(random() % 30), 1 + static_cast<int>(random() % 30)};
      for (int i = 0; i < map.columns * map.rows; ++i)
        map.cells.push_back(static_cast<float>(100 * unit(random)));
      const double outside = std::array<double, 3>{NAN, 90, -200}[trial % 3];
      const bool on_borders = trial % 2 == 1;  // These moves run along edges and through corners.
      const auto place = [&](double at) { return on_borders ? std::round(2 * at) / 2 : at; };
      std::vector<CellMove> moves;
      while (moves.size() < 203) {
        const double speed = std::array{0.0, 0.5, 2.0, 2.0, 8.0, 40.0, 1e6}[random() % 7];
        const double column = map.columns * (0.5 + 0.6 * unit(random)),
                     row = map.rows * (0.5 + 0.6 * unit(random));
        const double across = speed * unit(random), up = speed * unit(random), back = random() % 2;
        moves.push_back({place(column - back * across), place(row - back * up),
                         place(column + across), place(row + up)});
      }
      const std::vector<double> found = InSimd(map, moves, outside);
      for (size_t i = 0; i < moves.size(); ++i) {
        ASSERT_EQ(found[i], HighestCell(map.view(), moves[i], outside)) << trial << " " << i;
        ASSERT_GE(found[i], ByEveryCell(map, moves[i], outside, on_borders ? -1e-7 : 0))
            << trial << " " << i;
        ASSERT_LE(found[i], ByEveryCell(map, moves[i], outside, on_borders ? 1e-7 : 0))
            << trial << " " << i;
      }
    }
  });
}

TEST(CellWalk, CountsEveryCellAtACorner) {
  for (int lethal = 0; lethal < 4; ++lethal) {
    TestMap map{2, 2, std::vector<float>(4)};
    map.cells[lethal] = 1;
    const std::vector<CellMove> diagonals = {
        {0.5, 0.5, 1.5, 1.5}, {1.5, 1.5, 0.5, 0.5}, {0.5, 1.5, 1.5, 0.5}, {1.5, 0.5, 0.5, 1.5},
        {0.9, 0.7, 1.1, 1.3}, {0.3, 1.1, 1.7, 0.9}, {0.5, 0.5, 1, 1},     {1, 1, 0.25, 0.5}};
    EXPECT_EQ(InSimd(map, diagonals, 0), std::vector<double>(8, 1)) << lethal;
  }
}

TEST(CellWalk, APointOnABorderIsInTheCellThatBeginsThere) {
  const TestMap map{2, 2, {4, 3, 2, 1}};
  EXPECT_EQ(InSimd(map, {{0, 0, 0, 0}, {1, 1, 1, 1}, {0, 1, 1.5, 1}, {2, 1, 2, 1}}, 9),
            (std::vector<double>{4, 1, 2, 9}));
}

TEST(CellWalk, MissesNoCellOnAHugeJumpAndHidesNoFault) {
  const TestMap map{3, 3, {1, 2, 3, 4, 5, 6, 9, 8, 7}};
  EXPECT_EQ(InSimd(map,
                   {{-1e30, 1.5, 1e30, 1.5},
                    {1.5, 1e30, 1.5, -1e30},
                    {0.5, 0.25, 1e30, 1e30},
                    {1e30, 1e30, 2e30, 5}},
                   0),
            (std::vector<double>{6, 8, 7, 0}));
  for (const double found :
       InSimd(map,
              {{NAN, 1, 1, 1}, {1, 1, 1, NAN}, {1, 1, INFINITY, 1}, {-1e30, -1e30, 1e30, 1e30}}, 0))
    EXPECT_TRUE(std::isnan(found));
}

}  // namespace
}  // namespace trmpc::testing
