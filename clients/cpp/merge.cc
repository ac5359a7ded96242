#include "clients/cpp/merge.h"

#include <algorithm>

namespace trmpc::client {
namespace {

template <typename Entry>
void MoveEntries(google::protobuf::Map<std::string, Entry>& from,
                 google::protobuf::Map<std::string, Entry>& to) {
  for (auto& [name, entry] : from) to[name] = std::move(entry);
}

template <typename Predicate>
void ErasePatches(v1::Values& values, Predicate erase) {
  auto& patches = *values.mutable_patches();
  patches.erase(std::remove_if(patches.begin(), patches.end(), erase), patches.end());
}

std::vector<const google::protobuf::FieldDescriptor*> FieldsSet(const v1::Options& options) {
  std::vector<const google::protobuf::FieldDescriptor*> fields;
  options.GetReflection()->ListFields(options, &fields);
  return fields;
}

float CellAt(const v1::Cells& cells, int64_t index) {
  if (cells.uint8s().empty()) return cells.floats(static_cast<int>(index));
  return static_cast<uint8_t>(cells.uint8s()[index]);
}

void Paint(const v1::GridPatch& patch, v1::Cells& map) {
  const v1::Cells& cells = patch.cells();
  if (!map.uint8s().empty() && !cells.floats().empty()) {
    const auto* bytes = reinterpret_cast<const uint8_t*>(map.uint8s().data());
    map.mutable_floats()->Assign(bytes, bytes + map.uint8s().size());
    std::string().swap(*map.mutable_uint8s());
  }
  const int64_t rows = std::min<int64_t>(cells.rows(), int64_t{map.rows()} - patch.row());
  const int64_t columns =
      std::min<int64_t>(cells.columns(), int64_t{map.columns()} - patch.column());
  for (int64_t row = 0; row < rows; ++row) {
    const int64_t from = row * cells.columns();
    const int64_t to = (patch.row() + row) * map.columns() + patch.column();
    for (int64_t column = 0; column < columns; ++column) {
      if (map.uint8s().empty()) {
        map.set_floats(static_cast<int>(to + column), CellAt(cells, from + column));
      } else {
        (*map.mutable_uint8s())[to + column] = cells.uint8s()[from + column];
      }
    }
  }
}

}  // namespace

void Merge(v1::Values newer, v1::Values& older) {
  for (const auto& [name, grid] : newer.maps()) DropPatches(name, older);
  MoveEntries(*newer.mutable_params(), *older.mutable_params());
  MoveEntries(*newer.mutable_references(), *older.mutable_references());
  MoveEntries(*newer.mutable_maps(), *older.mutable_maps());
  MoveEntries(*newer.mutable_paths(), *older.mutable_paths());
  for (v1::GridPatch& patch : *newer.mutable_patches()) *older.add_patches() = std::move(patch);
}

void Merge(const v1::Options& newer, v1::Options& older) {
  // MergeFrom alone would append to a list.
  for (const auto* field : FieldsSet(newer)) older.GetReflection()->ClearField(&older, field);
  older.MergeFrom(newer);
}

void DropOthers(const v1::Options& in_force, v1::Options& options) {
  const auto kept = FieldsSet(in_force);
  for (const auto* field : FieldsSet(options)) {
    if (std::ranges::count(kept, field) == 0) options.GetReflection()->ClearField(&options, field);
  }
}

void FoldPatches(v1::Values& values) {
  auto& maps = *values.mutable_maps();
  for (const v1::GridPatch& patch : values.patches()) {
    if (maps.contains(patch.map())) Paint(patch, *maps[patch.map()].mutable_cells());
  }
  ErasePatches(values, [&](const v1::GridPatch& patch) { return maps.contains(patch.map()); });
}

void DropPatches(const std::string& map, v1::Values& values) {
  ErasePatches(values, [&](const v1::GridPatch& patch) { return patch.map() == map; });
}

}  // namespace trmpc::client
