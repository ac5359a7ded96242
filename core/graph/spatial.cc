#include "core/graph/spatial.h"

#include <algorithm>

#include "core/graph/path_index.h"

namespace trmpc {
namespace {

Expr ReadTable(Op op, int table, Expr index) {
  return {index.graph, index.graph->Apply(op, {index.id, kNoNode, kNoNode, kNoNode}, table)};
}

struct MapAxis {
  Expr inside;
  Expr cell;
  Expr fraction;
};

MapAxis LocateOnAxis(Expr coordinate, Expr origin, Expr cells_per_unit, Expr count) {
  const Expr position = (coordinate - origin) * cells_per_unit;
  const Expr above = Max(position - 0.5, 0);
  const Expr centred =
      Where(count - 1 < above, count - 1, above);  // `min` would test `count` for NaN.
  const Expr cell = centred.Apply(Op::kFloor);
  return {(0 <= position) & (position < count), cell, centred - cell};
}

}  // namespace

Expr SampleMap(const TableDecl& map, Expr x, Expr y, Expr outside) {
  const auto slot = [&](MapSlot i) {
    return Expr{x.graph, x.graph->Leaf(Input::kValue, map.offset + i)};
  };
  const Expr columns = slot(kMapColumns);
  const MapAxis u = LocateOnAxis(x, slot(kMapOriginX), slot(kMapCellsPerUnit), columns);
  const MapAxis v = LocateOnAxis(y, slot(kMapOriginY), slot(kMapCellsPerUnit), slot(kMapRows));
  // In the last column or row the fraction is 0, so it does not matter what the neighbour reads.
  const auto along_row = [&](Expr index) {
    const Expr left = ReadTable(Op::kLookupCell, map.table, index);
    return left + u.fraction * (ReadTable(Op::kLookupCell, map.table, index + 1) - left);
  };
  const Expr corner = v.cell * columns + u.cell;
  const Expr below = along_row(corner);
  const Expr value = below + v.fraction * (along_row(corner + columns) - below);
  return outside.id == kNoNode ? value : Where(u.inside & v.inside, value, outside);
}

Projection Project(Problem& problem, int path, NodeId x_node, NodeId y_node) {
  Graph& graph = problem.graph;
  const TableDecl& decl = problem.paths[path];
  const int tracker =
      std::ranges::find_if(problem.trackers,
                           [&](const Tracker& known) {
                             return known.path == path && known.x == x_node && known.y == y_node;
                           }) -
      problem.trackers.begin();
  const auto slot = [&](PathSlot i) {
    return Expr{&graph, graph.Leaf(Input::kValue, decl.offset + i)};
  };
  const auto before = [&](TrackerSlot i) {
    return Expr{&graph, graph.Leaf(Input::kTracker, tracker * kTrackerSlots + i)};
  };
  const Expr x{&graph, x_node}, y{&graph, y_node};
  const Expr moved_x = x - before(kTrackerX), moved_y = y - before(kTrackerY);
  const Expr reach = (moved_x * moved_x + moved_y * moved_y).Apply(Op::kSqrt);
  const Expr segment{
      &graph, graph.Apply(Op::kNearestSegment, {x.id, y.id, before(kTrackerProgress).id, reach.id},
                          decl.table)};
  const auto field = [&](SegmentField i) {
    return ReadTable(Op::kLookup, decl.table,
                     segment * double{kSegmentFields} + static_cast<double>(i));
  };

  const Expr dx = x - field(kSegmentX), dy = y - field(kSegmentY);
  const Expr tx = field(kSegmentCos), ty = field(kSegmentSin);
  const Expr along = Clamp(dx * tx + dy * ty, x.Like(0), field(kSegmentLength));
  const Expr away_x = dx - along * tx, away_y = dy - along * ty;
  const Expr distance = (away_x * away_x + away_y * away_y).Apply(Op::kSqrt);
  const Expr in_lap = field(kSegmentStart) + along;
  const Expr laps =
      ((before(kTrackerProgress) - in_lap) * slot(kPathInversePeriod) + 0.5).Apply(Op::kFloor);
  const Expr progress = in_lap + laps * slot(kPathPeriod);

  if (tracker == problem.trackers.size()) {
    problem.trackers.push_back({path, x.id, y.id, {progress.id, (x - away_x).id, (y - away_y).id}});
  }
  return {.distance = distance,
          .offset = Where(tx * dy < ty * dx, -distance, distance),
          .progress = progress,
          .remaining = slot(kPathLength) - progress,
          .heading = field(kSegmentHeading)};
}

}  // namespace trmpc
