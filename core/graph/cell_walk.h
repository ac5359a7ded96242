#pragma once

#include "core/graph/table.h"

namespace trmpc {

// A straight move over a map, in cells: the cell in (column, row) holds the points from there up
// to, but not including, (column + 1, row + 1).
struct CellMove {
  double from_column, from_row, to_column, to_row;
};

// The highest cell of `map` on the move. Where it passes through a corner, to within rounding, all
// four cells there count. Beyond the map the value is `outside`, or, if that is NaN, the nearest
// cell's. The result is NaN if an end is not finite, or if both are so far away that rounding hides
// which cells lie between them. The work is at most in step with the map's columns plus rows.
double HighestCell(const TableView& map, const CellMove& move, double outside);

// The same for `count` moves, in SIMD. `operands` holds `count` of each field of CellMove in turn,
// and then of `outside`.
void HighestCells(const TableView& map, const double* operands, int count, double* highest);

}  // namespace trmpc
