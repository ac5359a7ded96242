#pragma once

#include "core/graph/expr.h"
#include "core/graph/problem.h"

namespace trmpc {

// The map's value at (x, y), bilinear between cell centres. Beyond the map it is `outside`, or,
// when that has no node, the value at the nearest edge.
Expr SampleMap(const TableDecl& map, Expr x, Expr y, Expr outside);

// The same, with the slopes of that surface along x and y. Where it is level they are 0.
struct Relief {
  Expr height;
  Expr slope_x;
  Expr slope_y;
};
Relief SampleRelief(const TableDecl& map, Expr x, Expr y, Expr outside);

// The highest cell of problem.maps[map] on the straight line to (x, y) from where that point was a
// step before; at step 0, the cell that it is in. A point that is new adds a tracker to the
// problem.
Expr HighestOnTheWay(Problem& problem, int map, Expr x, Expr y, Expr outside);

// Where a point lies with respect to a path.
struct Projection {
  Expr distance;
  Expr offset;  // The distance, positive to the left of the path
  Expr progress;
  Expr remaining;
  Expr heading;
};

// Projects (x, y) onto problem.paths[path]. A point that is new adds a tracker to the problem.
Projection Project(Problem& problem, int path, Expr x, Expr y);

}  // namespace trmpc
