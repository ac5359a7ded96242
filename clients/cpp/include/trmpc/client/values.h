#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace trmpc::v1 {
class Values;
}

namespace trmpc::client {

// Columns run along x and rows along y, as in a ROS occupancy grid.
struct MapLayout {
  double origin_x = 0;  // The outer corner of the first cell
  double origin_y = 0;
  double cell_size = 0;
  uint32_t columns = 0;
  uint32_t rows = 0;
};

// A rectangle of a map's cells.
struct PatchLayout {
  uint32_t column = 0;
  uint32_t row = 0;
  uint32_t columns = 0;
  uint32_t rows = 0;
};

// Changes to a problem's live data, by declared name. Matrices and cells are row-major. Each call
// copies its numbers once; move the result into a step to keep it at that.
class Values {
 public:
  Values();
  Values(const Values& other);
  Values(Values&& other) noexcept;
  Values& operator=(Values other) noexcept;
  ~Values();

  void SetParam(const std::string& name, double value);
  void SetParam(const std::string& name, std::span<const double> values);

  // Row k holds k * dt after the step's time, and the last row for ever after.
  void SetReference(const std::string& name, std::span<const double> rows);

  void SetMap(const std::string& name, const MapLayout& layout, std::span<const uint8_t> cells);
  void SetMap(const std::string& name, const MapLayout& layout, std::span<const float> cells);
  void PatchMap(const std::string& name, const PatchLayout& layout, std::span<const uint8_t> cells);
  void PatchMap(const std::string& name, const PatchLayout& layout, std::span<const float> cells);

  // x0, y0, x1, y1, ... A closed path returns to its first point, and counts laps.
  void SetPath(const std::string& name, std::span<const double> points, bool closed = false);

 private:
  friend std::unique_ptr<v1::Values> TakeMessage(Values& values);
  v1::Values& message();

  std::unique_ptr<v1::Values> message_;  // Null while empty
};

}  // namespace trmpc::client
