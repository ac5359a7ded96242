#include "core/graph/spatial.h"

#include <algorithm>
#include <cmath>

#include "core/graph/path_index.h"

namespace trmpc {
namespace {

Expr ReadTable(Op op, int table, Expr index) {
  return {index.graph, index.graph->Apply(op, Operands{index.id}, table)};
}

Expr SlotOf(const TableDecl& table, int slot, Graph* graph) {
  return {graph, graph->Leaf(Input::kValue, table.offset + slot)};
}

// The problem's tracker that is like `wanted`, which is added if there is none.
Tracker& TrackerLike(Problem& problem, Tracker wanted) {
  for (Tracker& known : problem.trackers) {
    if (known.path == wanted.path && known.map == wanted.map && known.x == wanted.x &&
        known.y == wanted.y)
      return known;
  }
  wanted.first_slot = problem.tracker_slots();
  return problem.trackers.emplace_back(std::move(wanted));
}

Expr Length(Expr x, Expr y) { return (x * x + y * y).Apply(Op::kSqrt); }

struct MapAxis {
  Expr inside;
  Expr cell;
  Expr fraction;
  Expr fraction_per_unit;
};

MapAxis LocateOnAxis(Expr coordinate, Expr origin, Expr cells_per_unit, Expr count) {
  const Expr position = (coordinate - origin) * cells_per_unit;
  const Expr above = Max(position - 0.5, 0);
  const Expr centred =
      Where(count - 1 < above, count - 1, above);  // `min` would test `count` for NaN.
  const Expr cell = centred.Apply(Op::kFloor);
  return {(0 <= position) & (position < count), cell, centred - cell,
          Where((0 < centred) & (centred < count - 1), cells_per_unit, cell.Like(0))};
}

}  // namespace

Expr SampleMap(const TableDecl& map, Expr x, Expr y, Expr outside) {
  return SampleRelief(map, x, y, outside).height;
}

Relief SampleRelief(const TableDecl& map, Expr x, Expr y, Expr outside) {
  const auto slot = [&](MapSlot i) { return SlotOf(map, i, x.graph); };
  const Expr columns = slot(kMapColumns);
  const MapAxis u = LocateOnAxis(x, slot(kMapOriginX), slot(kMapCellsPerUnit), columns);
  const MapAxis v = LocateOnAxis(y, slot(kMapOriginY), slot(kMapCellsPerUnit), slot(kMapRows));
  // In the last column or row the fraction is 0, so it does not matter what the neighbour reads.
  const auto along_row = [&](Expr index) {
    const Expr left = ReadTable(Op::kLookupCell, map.table, index);
    const Expr rise = ReadTable(Op::kLookupCell, map.table, index + 1) - left;
    return std::pair(left + u.fraction * rise, rise);
  };
  const Expr corner = v.cell * columns + u.cell;
  const auto [below, rise_below] = along_row(corner);
  const auto [above, rise_above] = along_row(corner + columns);
  const Relief relief{below + v.fraction * (above - below),
                      (rise_below + v.fraction * (rise_above - rise_below)) * u.fraction_per_unit,
                      (above - below) * v.fraction_per_unit};
  if (outside.id == kNoNode) return relief;
  const Expr inside = u.inside & v.inside, level = x.Like(0);
  return {Where(inside, relief.height, outside), Where(inside, relief.slope_x, level),
          Where(inside, relief.slope_y, level)};
}

Expr HighestOnTheWay(Problem& problem, int map, Expr x, Expr y, Expr outside) {
  Graph& graph = problem.graph;
  const TableDecl& decl = problem.maps[map];
  const auto slot = [&](MapSlot i) { return SlotOf(decl, i, &graph); };
  const Expr column = (x - slot(kMapOriginX)) * slot(kMapCellsPerUnit);
  const Expr row = (y - slot(kMapOriginY)) * slot(kMapCellsPerUnit);
  // Each move starts on the very bits that the last one ended on, so no wall fits between them.
  Tracker& tracker = TrackerLike(problem, {.map = map, .x = x.id, .y = y.id});
  tracker.next = {column.id, row.id};
  const Expr under_way = 0 < Expr{&graph, graph.Leaf(Input::kClock, kStepIndexSlot)};
  const auto from = [&](int i, Expr here) {
    return Where(under_way, {&graph, graph.Leaf(Input::kTracker, tracker.first_slot + i)}, here).id;
  };
  const NodeId beyond = outside.id == kNoNode ? graph.Constant(NAN) : outside.id;
  return {&graph,
          graph.Apply(Op::kHighestCell, {from(0, column), from(1, row), column.id, row.id, beyond},
                      decl.table)};
}

Projection Project(Problem& problem, int path, Expr x, Expr y) {
  Graph& graph = problem.graph;
  const TableDecl& decl = problem.paths[path];
  Tracker& tracker = TrackerLike(problem, {.path = path, .x = x.id, .y = y.id});
  const auto slot = [&](PathSlot i) { return SlotOf(decl, i, &graph); };
  const auto before = [&](PathTrackerSlot i) {
    return Expr{&graph, graph.Leaf(Input::kTracker, tracker.first_slot + i)};
  };
  const Expr moved = Length(x - before(kTrackerX), y - before(kTrackerY));
  const Expr segment{&graph,
                     graph.Apply(Op::kNearestSegment,
                                 {x.id, y.id, before(kTrackerArc).id, before(kTrackerFootX).id,
                                  before(kTrackerFootY).id, moved.id},
                                 decl.table)};
  const auto field = [&](SegmentField i) {
    return ReadTable(Op::kLookup, decl.table,
                     segment * double{kSegmentFields} + static_cast<double>(i));
  };

  const Expr dx = x - field(kSegmentX), dy = y - field(kSegmentY);
  const Expr tx = field(kSegmentCos), ty = field(kSegmentSin);
  const Expr along = Clamp(dx * tx + dy * ty, x.Like(0), field(kSegmentLength));
  const Expr away_x = dx - along * tx, away_y = dy - along * ty;
  const Expr distance = Length(away_x, away_y);
  const Expr in_lap = field(kSegmentStart) + along;
  const Expr laps =
      ((before(kTrackerArc) - in_lap) * slot(kPathInversePeriod) + 0.5).Apply(Op::kFloor);
  const Expr arc = in_lap + laps * slot(kPathPeriod);
  // Where the foot leaps across a corner, progress follows at the pace that the point's own move
  // allows. Its slope stays the foot's, so that no plan is told to move for moving's sake.
  const Expr owed = arc - before(kTrackerArc) + before(kTrackerLag),
             most = kMostArcPerChord * moved;
  const Expr lag =
      (owed - Where(most < owed, most, Where(owed < -most, -most, owed))).Apply(Op::kHold);
  const Expr progress = arc - lag;

  tracker.next = {arc.id, (x - away_x).id, (y - away_y).id, x.id, y.id, lag.id};
  return {.distance = distance,
          .offset = Where(tx * dy < ty * dx, -distance, distance),
          .progress = progress,
          .remaining = slot(kPathLength) - progress,
          .heading = field(kSegmentHeading)};
}

}  // namespace trmpc
