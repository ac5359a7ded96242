#include "core/controller/thinning.h"

#include <algorithm>
#include <cmath>
#include <span>

namespace trmpc {

Grid Thinned(const Grid& grid, int64_t most_cells) {
  const auto fewer = [](int64_t count, int64_t side) { return (count + side - 1) / side; };
  // The second bound is for a map that is a narrow strip.
  const int64_t side =
      std::max<int64_t>(std::ceil(std::sqrt(1.0 * grid.columns * grid.rows / most_cells)),
                        fewer(std::max(grid.columns, grid.rows), most_cells));
  Grid thin{grid.origin_x, grid.origin_y, grid.cell_size * side, fewer(grid.columns, side),
            fewer(grid.rows, side)};
  std::vector<float> band;  // The highest of `side` rows
  for (int64_t first = 0; first < grid.rows; first += side) {
    band.assign(grid.columns, -INFINITY);
    for (int64_t row = first; row < std::min(first + side, grid.rows); ++row) {
      const float* cells = &grid.cells[row * grid.columns];
      for (int64_t i = 0; i < grid.columns; ++i) band[i] = std::max(band[i], cells[i]);
    }
    for (int64_t i = 0; i < grid.columns; i += side) {
      thin.cells.push_back(
          std::ranges::max(std::span(band).subspan(i, std::min(side, grid.columns - i))));
    }
  }
  return thin;
}

Path Thinned(const Path& path, int64_t most_points) {
  const int64_t points = std::ssize(path.points) / 2;
  if (points <= most_points) return path;
  Path thin{.closed = path.closed};
  for (int64_t i = 0; i < most_points; ++i) {
    const auto point = path.points.begin() + 2 * (i * (points - 1) / (most_points - 1));
    thin.points.insert(thin.points.end(), point, point + 2);
  }
  return thin;
}

}  // namespace trmpc
