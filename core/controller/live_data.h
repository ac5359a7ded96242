#pragma once

#include <absl/functional/function_ref.h>
#include <absl/status/status.h>

#include <memory>
#include <span>
#include <vector>

#include "core/base/archive.h"
#include "core/graph/path_index.h"
#include "core/graph/problem.h"
#include "core/graph/table.h"
#include "trmpc/values.h"

namespace trmpc {

// One robot's params, references, maps and paths, laid out as graphs read them.
class LiveData {
 public:
  explicit LiveData(const Problem& problem);
  LiveData(const LiveData&) = delete;  // The tables point into this object.

  // The first fault in `values`: an unknown name, a wrong shape, a number that is not finite.
  absl::Status Check(const Values& values) const;
  // What the kValue inputs would be with these checked params.
  std::vector<double> WithParams(const Values& values) const;
  // What memory_bytes() would be after these checked values.
  int64_t MemoryWith(const Values& values) const;
  // `replaced` hears of each path that has changed, with the one that was there before.
  using PathListener = absl::FunctionRef<void(int path, const PathIndex& old)>;
  void Apply(Values values, PathListener replaced = [](int, const PathIndex&) {});

  // One for each of Problem::estimates.
  void SetEstimates(std::span<const double> values);

  // A new step begins. References that were given before the last one move on.
  void LetPass(double seconds);
  void RewindReferences();
  // Writes the kReference inputs for this many seconds after the step's time.
  void ReadReferences(double ahead, std::span<double> inputs) const;

  const double* values() const { return values_.data(); }
  const TableView* tables() const { return tables_.data(); }
  const PathIndex& path(int i) const { return *paths_[i].index; }
  // Of a param that has varying rows, only those that are there.
  std::span<const double> param(const ArrayDecl& decl) const;
  const Grid& map(int i) const { return maps_[i]; }  // Its cells have a spare one at their end.
  const Path& given_path(int i) const { return paths_[i].given; }
  // This counts changes, so that what is derived from the data knows when it is stale.
  uint64_t version() const { return version_; }
  uint64_t changed_at(const TableDecl& decl) const { return changed_at_[decl.table]; }
  // An error if a path that plans read has no points yet, also not in `values`.
  absl::Status CheckComplete(const Values& values, std::span<const int> needed_paths) const;

  Values Export() const;
  // When each running reference had its row 0, if the last step was at `now`.
  std::map<std::string, double> ReferenceTimes(double now) const;
  void Exchange(Archive& archive);  // What Export leaves out.
  int64_t memory_bytes() const { return MemoryWith({}); }

 private:
  struct Reference {
    std::vector<double> rows;
    double age = 0;
    bool is_new = true;
  };
  struct PathData {
    Path given;
    std::unique_ptr<PathIndex> index;
  };

  void WriteParams(const Values& values, std::vector<double>& inputs) const;
  void SetMap(int i, Grid grid);
  void SetPath(int i, Path path);

  const Problem& problem_;
  std::vector<double> values_;
  std::vector<Reference> references_;
  std::vector<Grid> maps_;
  std::vector<PathData> paths_;
  std::vector<TableView> tables_;
  std::vector<uint64_t> changed_at_;  // For each table, a version
  uint64_t version_ = 1;
};

// The place of `name` among declarations, or -1.
template <typename Decl>
int IndexOfName(const std::vector<Decl>& decls, const std::string& name) {
  for (size_t i = 0; i < decls.size(); ++i) {
    if (decls[i].name == name) return static_cast<int>(i);
  }
  return -1;
}

}  // namespace trmpc
