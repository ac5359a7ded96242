#include "core/graph/cell_walk.h"

#include <algorithm>
#include <cmath>
#include <limits>

namespace trmpc {
namespace {

constexpr double kCornerTie = 1e-9;  // In cells
constexpr double kRounding = 8 * std::numeric_limits<double>::epsilon();
constexpr double kFarthest = 1e100;  // Products of two such numbers do not overflow.

// The cells that an interval covers on one axis.
struct Covered {
  Covered(double a, double b)
      : first(std::floor(std::min(a, b))), last(std::floor(std::max(a, b))) {}

  bool Within(double count) const { return first >= 0 && last < count; }
  bool Misses(double count) const { return last < 0 || first >= count; }
  void ClampTo(double lowest, double highest) {
    first = std::clamp(first, lowest, highest);
    last = std::clamp(last, lowest, highest);
  }

  double first, last;
};

// The column at which a move meets the border between two rows.
class Crossings {
 public:
  explicit Crossings(const CellMove& move) {
    const double rise = move.to_row - move.from_row;
    slope_ = rise == 0
                 ? 0
                 : std::clamp((move.to_column - move.from_column) / rise, -kFarthest, kFarthest);
    // Measured from the end that is nearer to the map, a huge jump is still exact on it.
    const bool from_is_nearer =
        Rounding(move.from_column, move.from_row) < Rounding(move.to_column, move.to_row);
    column_ = from_is_nearer ? move.from_column : move.to_column;
    row_ = from_is_nearer ? move.from_row : move.to_row;
  }

  double At(double row) const { return column_ + (row - row_) * slope_; }
  double doubt() const { return kCornerTie * (1 + std::abs(slope_)) + Rounding(column_, row_); }
  bool resolves_cells() const { return doubt() < 1 + std::abs(slope_); }

 private:
  double Rounding(double column, double row) const {
    return kRounding * (std::abs(column) + std::abs(row * slope_));
  }

  double slope_, column_, row_;
};

}  // namespace

double HighestCell(const TableView& map, const CellMove& move, double outside) {
  for (const double end : {move.from_column, move.from_row, move.to_column, move.to_row}) {
    if (!(std::abs(end) < kFarthest)) return NAN;
  }
  const bool extends_edges = std::isnan(outside);
  if (map.columns == 0) return extends_edges ? 0 : outside;
  const Covered columns(move.from_column, move.to_column), rows(move.from_row, move.to_row);
  if (!extends_edges && (columns.Misses(map.columns) || rows.Misses(map.rows))) return outside;
  Covered walked = rows, spanned = columns;
  walked.ClampTo(0, map.rows - 1);
  spanned.ClampTo(0, map.columns - 1);
  const Crossings crossings(move);
  const bool slants = walked.first < walked.last && spanned.first < spanned.last;
  if (slants && !crossings.resolves_cells()) return NAN;

  const bool stays_on_map = columns.Within(map.columns) && rows.Within(map.rows);
  double highest = extends_edges || stays_on_map ? -INFINITY : outside;
  for (auto row = static_cast<int64_t>(walked.first); row <= walked.last; ++row) {
    // In the first and the last row, the move reaches to its ends.
    const bool lowest = row == (extends_edges ? walked.first : rows.first);
    const bool topmost = row == (extends_edges ? walked.last : rows.last);
    const bool rises = move.from_row < move.to_row;
    const double below = lowest ? (rises ? move.from_column : move.to_column) : crossings.At(row);
    const double above =
        topmost ? (rises ? move.to_column : move.from_column) : crossings.At(row + 1);
    Covered run(std::min(below, above) - crossings.doubt(),
                std::max(below, above) + crossings.doubt());
    run.ClampTo(columns.first, columns.last);
    if (!extends_edges && run.Misses(map.columns)) continue;
    run.ClampTo(0, map.columns - 1);
    const float* cells = static_cast<const float*>(map.data) + row * map.columns;
    highest =
        std::max<double>(highest, *std::max_element(cells + static_cast<int64_t>(run.first),
                                                    cells + static_cast<int64_t>(run.last) + 1));
  }
  return highest;
}

}  // namespace trmpc
