#include "core/controller/live_data.h"

#include <algorithm>
#include <cmath>

namespace trmpc {
namespace {

constexpr float kNoCells[2] = {};
constexpr int kBytesPerPathPoint =
    2 * sizeof(double) + kSegmentFields * sizeof(double) + 2 * sizeof(PathIndex::Stretch);

}  // namespace

LiveData::LiveData(const Problem& problem)
    : problem_(problem),
      values_(problem.values),
      maps_(problem.maps.size()),
      paths_(problem.paths.size()),
      tables_(problem.table_count()),
      changed_at_(tables_.size()) {
  values_.push_back(0);  // A table is never empty.
  tables_[kValueTable] = {values_.data(), static_cast<int64_t>(values_.size()) - 1};
  for (const ArrayDecl& decl : problem.references) {
    const auto first = problem.reference_values.begin() + decl.offset;
    references_.push_back({{first, first + decl.size}});
  }
  for (int i = 0; i < maps_.size(); ++i) SetMap(i, {});
  for (int i = 0; i < paths_.size(); ++i) SetPath(i, {});
}

void LiveData::WriteParams(const Values& values, std::vector<double>& inputs) const {
  for (const auto& [name, array] : values.params) {
    const ArrayDecl& decl = problem_.params[IndexOfName(problem_.params, name)];
    const auto first = inputs.begin() + decl.offset;
    std::fill(std::ranges::copy(array.values, first).out, first + decl.size, 0);
    if (decl.row_count_slot < 0) continue;
    const int64_t rows = array.values.size() / (decl.size / decl.shape[0]);
    inputs[decl.row_count_slot] = rows;
  }
}

std::vector<double> LiveData::WithParams(const Values& values) const {
  std::vector<double> inputs = values_;
  WriteParams(values, inputs);
  return inputs;
}

int64_t LiveData::MemoryWith(const Values& values) const {
  int64_t bytes = values_.size() * sizeof(double);
  const auto newest = [](const auto& changes, const std::string& name, const auto& held,
                         auto member) {
    const auto found = changes.find(name);
    return found == changes.end() ? held.size() : (found->second.*member).size();
  };
  for (size_t i = 0; i < references_.size(); ++i) {
    bytes += sizeof(double) * newest(values.references, problem_.references[i].name,
                                     references_[i].rows, &Array::values);
  }
  for (size_t i = 0; i < maps_.size(); ++i) {
    bytes +=
        sizeof(float) * newest(values.maps, problem_.maps[i].name, maps_[i].cells, &Grid::cells);
  }
  for (size_t i = 0; i < paths_.size(); ++i) {
    bytes += kBytesPerPathPoint / 2 *
             newest(values.paths, problem_.paths[i].name, paths_[i].given.points, &Path::points);
  }
  return bytes;
}

void LiveData::Apply(Values values, PathListener replaced) {
  if (values.empty()) return;
  ++version_;
  WriteParams(values, values_);
  for (auto& [name, array] : values.references) {
    references_[IndexOfName(problem_.references, name)] = {std::move(array.values)};
  }
  for (auto& [name, grid] : values.maps) SetMap(IndexOfName(problem_.maps, name), std::move(grid));
  for (const GridPatch& patch : values.patches) {
    const int i = IndexOfName(problem_.maps, patch.map);
    changed_at_[problem_.maps[i].table] = version_;
    Grid& grid = maps_[i];
    for (int64_t row = 0; row < patch.rows; ++row) {
      std::copy_n(&patch.cells[row * patch.columns], patch.columns,
                  &grid.cells[(patch.row + row) * grid.columns + patch.column]);
    }
  }
  for (auto& [name, path] : values.paths) {
    const int i = IndexOfName(problem_.paths, name);
    if (path.points == paths_[i].given.points && path.closed == paths_[i].given.closed) continue;
    const std::unique_ptr<PathIndex> old = std::move(paths_[i].index);
    SetPath(i, std::move(path));
    replaced(i, *old);
  }
}

void LiveData::SetEstimates(std::span<const double> values) {
  ++version_;
  for (size_t i = 0; i < values.size(); ++i) values_[problem_.estimates[i].slot] = values[i];
}

void LiveData::SetMap(int i, Grid grid) {
  changed_at_[problem_.maps[i].table] = version_;
  Grid& map = maps_[i] = std::move(grid);
  const bool empty = map.cells.empty();
  if (!empty) {  // The spare cell that TableView asks for
    map.cells.reserve(map.cells.size() + 1);
    map.cells.push_back(0);
  }
  double* slots = &values_[problem_.maps[i].offset];
  slots[kMapOriginX] = map.origin_x;
  slots[kMapOriginY] = map.origin_y;
  slots[kMapCellsPerUnit] = empty ? 0 : 1 / map.cell_size;
  slots[kMapColumns] = map.columns;
  slots[kMapRows] = map.rows;
  tables_[problem_.maps[i].table] =
      empty ? TableView{kNoCells, 1}
            : TableView{map.cells.data(), map.columns * map.rows, nullptr,
                        static_cast<int32_t>(map.columns), static_cast<int32_t>(map.rows)};
}

void LiveData::SetPath(int i, Path path) {
  changed_at_[problem_.paths[i].table] = version_;
  PathData& data = paths_[i];
  const double origin[] = {0, 0};
  data.index = std::make_unique<PathIndex>(
      path.points.empty() ? std::span<const double>(origin) : path.points, path.closed);
  data.given = std::move(path);
  double* slots = &values_[problem_.paths[i].offset];
  slots[kPathLength] = data.index->length();
  slots[kPathPeriod] = data.index->period();
  slots[kPathInversePeriod] = data.index->period() > 0 ? 1 / data.index->period() : 0;
  const std::span<const double> table = data.index->table();
  tables_[problem_.paths[i].table] = {table.data(), static_cast<int64_t>(table.size()) - 1,
                                      data.index.get()};
}

void LiveData::LetPass(double seconds) {
  for (Reference& reference : references_) {
    if (!std::exchange(reference.is_new, false)) reference.age += seconds;
  }
}

void LiveData::RewindReferences() {
  for (Reference& reference : references_) reference.age = 0;
}

void LiveData::ReadReferences(double ahead, std::span<double> inputs) const {
  constexpr double kOnRow = 1e-6;  // Rounding must not smear a step in a reference.
  for (size_t i = 0; i < references_.size(); ++i) {
    const ArrayDecl& decl = problem_.references[i];
    const std::vector<double>& rows = references_[i].rows;
    const size_t last = rows.size() / decl.size - 1;
    const double place = std::min<double>((references_[i].age + ahead) / problem_.dt, last);
    const auto row = static_cast<size_t>(place + kOnRow);
    const double share = place - row < kOnRow ? 0 : place - row;
    const double *before = &rows[row * decl.size],
                 *after = &rows[std::min(row + 1, last) * decl.size];
    for (int k = 0; k < decl.size; ++k)
      inputs[decl.offset + k] = before[k] + share * (after[k] - before[k]);
  }
}

std::span<const double> LiveData::param(const ArrayDecl& decl) const {
  const std::span<const double> all = std::span(values_).subspan(decl.offset, decl.size);
  if (decl.row_count_slot < 0) return all;
  return all.first(decl.size / decl.shape[0] * static_cast<int64_t>(values_[decl.row_count_slot]));
}

Values LiveData::Export() const {
  Values values;
  for (const ArrayDecl& decl : problem_.params) {
    values.params[decl.name].values.assign(param(decl).begin(), param(decl).end());
  }
  for (size_t i = 0; i < references_.size(); ++i)
    values.references[problem_.references[i].name].values = references_[i].rows;
  for (size_t i = 0; i < maps_.size(); ++i) {
    if (maps_[i].cells.empty()) continue;
    Grid& grid = values.maps[problem_.maps[i].name] = maps_[i];
    grid.cells.pop_back();  // The spare one
  }
  for (size_t i = 0; i < paths_.size(); ++i) {
    if (!paths_[i].given.points.empty()) values.paths[problem_.paths[i].name] = paths_[i].given;
  }
  return values;
}

std::map<std::string, double> LiveData::ReferenceTimes(double now) const {
  std::map<std::string, double> times;
  for (size_t i = 0; i < references_.size(); ++i) {
    if (!references_[i].is_new) times[problem_.references[i].name] = now - references_[i].age;
  }
  return times;
}

void LiveData::Exchange(Archive& archive) {
  for (Reference& reference : references_) {
    archive.Number(reference.age, 0);
    archive.Flag(reference.is_new);
  }
}

}  // namespace trmpc
