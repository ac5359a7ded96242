#include <algorithm>
#include <cmath>

#include "core/base/spelling.h"
#include "core/base/status.h"
#include "server/wire/convert.h"

namespace trmpc::server {
namespace {

using WireArrays = google::protobuf::Map<std::string, v1::Array>;

std::map<std::string, Array> ArraysFromWire(const WireArrays& arrays) {
  std::map<std::string, Array> converted;
  for (const auto& [name, array] : arrays) {
    converted[name] = {{array.values().begin(), array.values().end()},
                       {array.shape().begin(), array.shape().end()}};
  }
  return converted;
}

void ArraysToWire(const std::map<std::string, Array>& arrays, WireArrays& out) {
  for (const auto& [name, array] : arrays) {
    out[name].mutable_values()->Assign(array.values.begin(), array.values.end());
    out[name].mutable_shape()->Assign(array.shape.begin(), array.shape.end());
  }
}

// `Rectangle` is a Grid or a GridPatch.
template <typename Rectangle>
absl::Status CellsFromWire(const std::string& map, const v1::Cells& cells, Rectangle& out) {
  if (!cells.floats().empty() && !cells.uint8s().empty()) {
    return Invalid("map {} has both floats and uint8s; send one of them", Quote(map));
  }
  out.columns = cells.columns();
  out.rows = cells.rows();
  const size_t count = cells.floats().size() + cells.uint8s().size();
  if (count != uint64_t{cells.columns()} * cells.rows()) {
    return Invalid("map {} is given {} cells for {} columns and {} rows", Quote(map), count,
                   out.columns, out.rows);
  }
  out.cells.reserve(count + 1);  // The controller appends a cell, and should not copy a map for it.
  if (cells.uint8s().empty()) {
    out.cells.assign(cells.floats().begin(), cells.floats().end());
  } else {
    const auto* bytes = reinterpret_cast<const uint8_t*>(cells.uint8s().data());
    out.cells.assign(bytes, bytes + count);
  }
  return absl::OkStatus();
}

template <typename Rectangle>
void CellsToWire(const Rectangle& rectangle, v1::Cells& out) {
  out.set_columns(rectangle.columns);
  out.set_rows(rectangle.rows);
  const auto is_byte = [](float cell) {
    return !std::signbit(cell) && cell <= 255 && cell == static_cast<uint8_t>(cell);
  };
  if (std::ranges::all_of(rectangle.cells, is_byte)) {
    out.mutable_uint8s()->resize(rectangle.cells.size());
    std::ranges::copy(rectangle.cells, reinterpret_cast<uint8_t*>(out.mutable_uint8s()->data()));
  } else {
    out.mutable_floats()->Assign(rectangle.cells.begin(), rectangle.cells.end());
  }
}

}  // namespace

absl::StatusOr<Values> TakeValues(v1::Values& values) {
  const v1::Values taken = std::move(values);
  Values converted;
  converted.params = ArraysFromWire(taken.params());
  converted.references = ArraysFromWire(taken.references());
  for (const auto& [name, grid] : taken.maps()) {
    Grid& out = converted.maps[name] = {grid.origin_x(), grid.origin_y(), grid.cell_size()};
    TRMPC_RETURN_IF_ERROR(CellsFromWire(name, grid.cells(), out));
  }
  for (const v1::GridPatch& patch : taken.patches()) {
    converted.patches.push_back({patch.map(), patch.column(), patch.row()});
    TRMPC_RETURN_IF_ERROR(CellsFromWire(patch.map(), patch.cells(), converted.patches.back()));
  }
  for (const auto& [name, path] : taken.paths()) {
    converted.paths[name] = {{path.points().begin(), path.points().end()}, path.closed()};
  }
  return converted;
}

void ToWire(const Values& values, v1::Values& out) {
  ArraysToWire(values.params, *out.mutable_params());
  ArraysToWire(values.references, *out.mutable_references());
  for (const auto& [name, grid] : values.maps) {
    v1::Grid& entry = (*out.mutable_maps())[name];
    entry.set_origin_x(grid.origin_x);
    entry.set_origin_y(grid.origin_y);
    entry.set_cell_size(grid.cell_size);
    CellsToWire(grid, *entry.mutable_cells());
  }
  for (const GridPatch& patch : values.patches) {
    v1::GridPatch& entry = *out.add_patches();
    entry.set_map(patch.map);
    entry.set_column(patch.column);
    entry.set_row(patch.row);
    CellsToWire(patch, *entry.mutable_cells());
  }
  for (const auto& [name, path] : values.paths) {
    v1::Path& entry = (*out.mutable_paths())[name];
    entry.mutable_points()->Assign(path.points.begin(), path.points.end());
    entry.set_closed(path.closed);
  }
}

}  // namespace trmpc::server
