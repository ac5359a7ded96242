#pragma once

#include <span>
#include <vector>

#include "core/refinement/derivatives.h"

namespace trmpc {

// The Lagrangian's second derivatives at every step, with their negative eigenvalues set to 0. The
// matrix falls into blocks of variables that are coupled. Each is scaled to a unit diagonal first,
// so units do not matter.
class ConvexCurvature {
 public:
  ConvexCurvature(std::span<const Sparsity::Entry> curvatures, int variables, int stride);

  // Takes the rows of Derivatives::Linearize that belong to `curvatures`.
  void Update(const double* rows, int steps);

  // Each block's lower triangle, and for each entry a row of steps.
  std::span<const Sparsity::Entry> entries() const { return entries_; }
  const double* values() const { return values_.data(); }

  // Calls `visit(of, by, value)` for each entry.
  template <typename Visit>
  void ForEachAt(int step, const Visit& visit) const {
    for (size_t i = 0; i < entries_.size(); ++i)
      visit(entries_[i].of, entries_[i].by, values_[i * stride_ + step]);
  }

 private:
  int stride_;
  std::vector<Sparsity::Entry> entries_;
  std::vector<int> sources_;  // For each entry, its place in `curvatures`, or -1
  std::vector<int> block_sizes_;
  AlignedVector<double> values_, scratch_;
};

}  // namespace trmpc
