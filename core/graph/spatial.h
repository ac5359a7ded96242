#pragma once

#include "core/graph/expr.h"
#include "core/graph/problem.h"

namespace trmpc {

// The map's value at (x, y), bilinear between cell centres. Beyond the map it is `outside`, or,
// when that has no node, the value at the nearest edge.
Expr SampleMap(const TableDecl& map, Expr x, Expr y, Expr outside);

// Where a point lies with respect to a path.
struct Projection {
  Expr distance;
  Expr offset;  // The distance, positive to the left of the path
  Expr progress;
  Expr remaining;
  Expr heading;
};

// Projects (x, y) onto problem.paths[path]. A point that is new adds a tracker to the problem.
Projection Project(Problem& problem, int path, NodeId x, NodeId y);

}  // namespace trmpc
