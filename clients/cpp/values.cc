#include "trmpc/client/values.h"

#include "clients/cpp/merge.h"

namespace trmpc::client {
namespace {

template <typename Layout, typename Cell>
void FillCells(const Layout& layout, std::span<const Cell> cells, v1::Cells& out) {
  out.Clear();
  out.set_columns(layout.columns);
  out.set_rows(layout.rows);
  if constexpr (std::is_same_v<Cell, float>) {
    out.mutable_floats()->Assign(cells.begin(), cells.end());
  } else {
    out.set_uint8s(cells.data(), cells.size());
  }
}

template <typename Cell>
void AddMap(const std::string& name, const MapLayout& layout, std::span<const Cell> cells,
            v1::Values& values) {
  DropPatches(name, values);
  v1::Grid& grid = (*values.mutable_maps())[name];
  grid.set_origin_x(layout.origin_x);
  grid.set_origin_y(layout.origin_y);
  grid.set_cell_size(layout.cell_size);
  FillCells(layout, cells, *grid.mutable_cells());
}

template <typename Cell>
void AddPatch(const std::string& name, const PatchLayout& layout, std::span<const Cell> cells,
              v1::Values& values) {
  v1::GridPatch& patch = *values.add_patches();
  patch.set_map(name);
  patch.set_column(layout.column);
  patch.set_row(layout.row);
  FillCells(layout, cells, *patch.mutable_cells());
}

}  // namespace

Values::Values() = default;
Values::Values(const Values& other) {
  if (other.message_ != nullptr) message() = *other.message_;
}
Values::Values(Values&& other) noexcept = default;
Values& Values::operator=(Values other) noexcept {
  message_ = std::move(other.message_);
  return *this;
}
Values::~Values() = default;

v1::Values& Values::message() {
  if (message_ == nullptr) message_ = std::make_unique<v1::Values>();
  return *message_;
}

std::unique_ptr<v1::Values> TakeMessage(Values& values) { return std::move(values.message_); }

void Values::SetParam(const std::string& name, double value) { SetParam(name, {&value, 1}); }

void Values::SetParam(const std::string& name, std::span<const double> values) {
  (*message().mutable_params())[name].mutable_values()->Assign(values.begin(), values.end());
}

void Values::SetReference(const std::string& name, std::span<const double> rows) {
  (*message().mutable_references())[name].mutable_values()->Assign(rows.begin(), rows.end());
}

void Values::SetMap(const std::string& name, const MapLayout& layout,
                    std::span<const uint8_t> cells) {
  AddMap(name, layout, cells, message());
}

void Values::SetMap(const std::string& name, const MapLayout& layout,
                    std::span<const float> cells) {
  AddMap(name, layout, cells, message());
}

void Values::PatchMap(const std::string& name, const PatchLayout& layout,
                      std::span<const uint8_t> cells) {
  AddPatch(name, layout, cells, message());
}

void Values::PatchMap(const std::string& name, const PatchLayout& layout,
                      std::span<const float> cells) {
  AddPatch(name, layout, cells, message());
}

void Values::SetPath(const std::string& name, std::span<const double> points, bool closed) {
  v1::Path& path = (*message().mutable_paths())[name];
  path.mutable_points()->Assign(points.begin(), points.end());
  path.set_closed(closed);
}

}  // namespace trmpc::client
