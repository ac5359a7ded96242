#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace trmpc {

// Numbers in row-major order. `shape` may stay empty; when given, it is checked.
struct Array {
  std::vector<double> values;
  std::vector<int64_t> shape;
};

// A 2D map. The cell in (column, row) is cells[row * columns + column]. Columns run along x and
// rows along y; the origin is the outer corner of the first cell, as in a ROS occupancy grid.
struct Grid {
  double origin_x = 0;
  double origin_y = 0;
  double cell_size = 0;
  int64_t columns = 0;
  int64_t rows = 0;
  std::vector<float> cells;
};

// New values for a rectangle of cells, whose first cell is the map's (column, row).
struct GridPatch {
  std::string map;
  int64_t column = 0;
  int64_t row = 0;
  int64_t columns = 0;
  int64_t rows = 0;
  std::vector<float> cells;
};

// A polyline: x0, y0, x1, y1, ... A closed one returns to its first point, and counts laps.
struct Path {
  std::vector<double> points;
  bool closed = false;
};

// Changes to a problem's live data, by declared name. What is not named keeps its value.
struct Values {
  std::map<std::string, Array> params;
  // Row k holds for k * dt after this step's time, and the last row for ever after.
  std::map<std::string, Array> references;
  std::map<std::string, Grid> maps;
  std::vector<GridPatch> patches;  // Applied in order, after `maps`.
  std::map<std::string, Path> paths;

  bool empty() const {
    return params.empty() && references.empty() && maps.empty() && patches.empty() && paths.empty();
  }
};

}  // namespace trmpc
