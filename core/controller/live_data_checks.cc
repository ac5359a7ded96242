// The part of LiveData that judges what a client sends.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "core/base/limits.h"
#include "core/base/spelling.h"
#include "core/base/status.h"
#include "core/controller/live_data.h"

namespace trmpc {
namespace {

using Dimensions = std::span<const int64_t>;

template <typename Decl>
absl::StatusOr<int> FindName(const Problem& problem, const std::vector<Decl>& decls,
                             const char* kind, const std::string& name) {
  if (const int index = IndexOfName(decls, name); index >= 0) return index;
  const char* actual = IndexOfName(problem.params, name) >= 0       ? "param"
                       : IndexOfName(problem.references, name) >= 0 ? "reference"
                       : IndexOfName(problem.maps, name) >= 0       ? "map"
                       : IndexOfName(problem.paths, name) >= 0      ? "path"
                                                                    : nullptr;
  if (actual != nullptr) return Invalid("{} is a {}, not a {}", Quote(name), actual, kind);
  std::vector<std::string> known;
  for (const Decl& decl : decls) known.push_back(decl.name);
  return Invalid("unknown {} {}{}", kind, Quote(name), SuggestOrList(name, known));
}

template <typename Number>
absl::Status CheckFinite(const char* kind, const std::string& name,
                         const std::vector<Number>& numbers) {
  const auto bad = std::ranges::find_if(
      numbers, [](Number number) { return !(std::abs(number) <= kMaxMagnitude); });
  if (bad == numbers.end()) return absl::OkStatus();
  return Invalid("{} '{}' has {} at element {}; it must be finite, and within {}", kind, name, *bad,
                 bad - numbers.begin(), kMaxMagnitude);
}

// Axes of length 1 say nothing about the order of the numbers.
bool SameOrder(Dimensions a, Dimensions b) {
  std::vector<int64_t> left(a.begin(), a.end()), right(b.begin(), b.end());
  std::erase(left, 1);
  std::erase(right, 1);
  return left == right;
}

// `array` must be from `least` to `most` rows of shape `row`.
absl::Status CheckRows(const char* kind, const std::string& name, const Array& array,
                       Dimensions row, int64_t least, int64_t most) {
  int64_t width = 1;
  for (const int64_t length : row) width *= length;
  const int64_t count = array.values.size(), rows = count / width;
  std::vector<int64_t> expected = {rows};
  expected.insert(expected.end(), row.begin(), row.end());
  const bool flat = array.shape.empty() || count == 0 || SameOrder(array.shape, {&count, 1});
  if (count % width == 0 && rows >= least && rows <= most &&
      (flat || SameOrder(array.shape, expected))) {
    return CheckFinite(kind, name, array.values);
  }
  const std::string one =
      row.empty() ? "one number" : fmt::format("shape [{}]", fmt::join(row, ", "));
  const std::string wanted =
      least == most ? one : fmt::format("{} to {} rows of {}", least, most, one);
  const Dimensions shown = Dimensions(array.shape).first(std::min<size_t>(array.shape.size(), 8));
  return Invalid("{} '{}' takes {}, but was given {} value{}{}", kind, name, wanted, count,
                 count == 1 ? "" : "s",
                 flat ? "" : fmt::format(" of shape [{}]", fmt::join(shown, ", ")));
}

absl::Status CheckCells(const char* kind, const std::string& name, int64_t columns, int64_t rows,
                        const std::vector<float>& cells) {
  if (columns < 1 || rows < 1)
    return Invalid("{} '{}' needs at least 1 column and 1 row, not {} x {}", kind, name, columns,
                   rows);
  if (columns > kMaxMapCells / rows)
    return TooLarge("{} '{}' has {} x {} cells, and the limit is {}", kind, name, columns, rows,
                    kMaxMapCells);
  if (cells.size() != columns * rows) {
    return Invalid("{} '{}' has {} cells, but {} columns x {} rows need {}", kind, name,
                   cells.size(), columns, rows, columns * rows);
  }
  return CheckFinite(kind, name, cells);
}

absl::Status CheckGrid(const std::string& name, const Grid& grid) {
  if (!(grid.cell_size >= 1 / kMaxMagnitude && grid.cell_size <= kMaxMagnitude)) {
    return Invalid("map '{}' has a cell size of {}; it must be above 0 and finite", name,
                   grid.cell_size);
  }
  TRMPC_RETURN_IF_ERROR(
      CheckFinite("the origin of map", name, std::vector{grid.origin_x, grid.origin_y}));
  return CheckCells("map", name, grid.columns, grid.rows, grid.cells);
}

absl::Status CheckPatch(const GridPatch& patch, const Grid& grid) {
  if (grid.cells.empty())
    return Invalid("map '{}' cannot be patched before it has been sent whole", patch.map);
  TRMPC_RETURN_IF_ERROR(
      CheckCells("a patch of map", patch.map, patch.columns, patch.rows, patch.cells));
  if (patch.column < 0 || patch.row < 0 || patch.column > grid.columns - patch.columns ||
      patch.row > grid.rows - patch.rows) {
    return Invalid(
        "a patch of {} columns x {} rows at column {}, row {} does not fit in map '{}', which has "
        "{} x {}",
        patch.columns, patch.rows, patch.column, patch.row, patch.map, grid.columns, grid.rows);
  }
  return absl::OkStatus();
}

absl::Status CheckPath(const std::string& name, const Path& path) {
  if (path.points.empty() || path.points.size() % 2 != 0) {
    return Invalid("path '{}' needs one or more pairs of x and y, but has {} numbers", name,
                   path.points.size());
  }
  if (path.points.size() / 2 > kMaxPathPoints) {
    return TooLarge("path '{}' has {} points, and the limit is {}", name, path.points.size() / 2,
                    kMaxPathPoints);
  }
  return CheckFinite("path", name, path.points);
}

}  // namespace

absl::Status LiveData::Check(const Values& values) const {
  for (const auto& [name, array] : values.params) {
    TRMPC_ASSIGN_OR_RETURN(const int i, FindName(problem_, problem_.params, "param", name));
    const Dimensions shape = problem_.params[i].shape;
    TRMPC_RETURN_IF_ERROR(problem_.params[i].row_count_slot < 0
                              ? CheckRows("param", name, array, shape, 1, 1)
                              : CheckRows("param", name, array, shape.subspan(1), 0, shape[0]));
  }
  for (const auto& [name, array] : values.references) {
    TRMPC_ASSIGN_OR_RETURN(const int i, FindName(problem_, problem_.references, "reference", name));
    const ArrayDecl& decl = problem_.references[i];
    TRMPC_RETURN_IF_ERROR(
        CheckRows("reference", name, array, decl.shape, 1, kMaxReferenceValues / decl.size));
  }
  for (const auto& [name, grid] : values.maps) {
    TRMPC_RETURN_IF_ERROR(FindName(problem_, problem_.maps, "map", name).status());
    TRMPC_RETURN_IF_ERROR(CheckGrid(name, grid));
  }
  for (const GridPatch& patch : values.patches) {
    TRMPC_ASSIGN_OR_RETURN(const int i, FindName(problem_, problem_.maps, "map", patch.map));
    TRMPC_RETURN_IF_ERROR(
        CheckPatch(patch, values.maps.contains(patch.map) ? values.maps.at(patch.map) : maps_[i]));
  }
  for (const auto& [name, path] : values.paths) {
    TRMPC_RETURN_IF_ERROR(FindName(problem_, problem_.paths, "path", name).status());
    TRMPC_RETURN_IF_ERROR(CheckPath(name, path));
  }
  return absl::OkStatus();
}

absl::Status LiveData::CheckComplete(const Values& values,
                                     std::span<const int> needed_paths) const {
  for (const int i : needed_paths) {
    const std::string& name = problem_.paths[i].name;
    if (!paths_[i].given.points.empty() || values.paths.contains(name)) continue;
    return absl::FailedPreconditionError(
        fmt::format("path '{}' has no points yet; send them before or with the first step", name));
  }
  return absl::OkStatus();
}

}  // namespace trmpc
