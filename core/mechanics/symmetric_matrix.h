#pragma once

#include <functional>
#include <vector>

#include "core/mechanics/real.h"

namespace trmpc::mechanics {

// Entries that are a literal 0 cost nothing, so sparsity needs no code of its own.
class SymmetricMatrix {
 public:
  explicit SymmetricMatrix(int size) : size_(size), entries_(size_t{1} * size * (size + 1) / 2) {}

  int size() const { return size_; }
  // With column <= row.
  Real& operator()(int row, int column) { return entries_[row * (row + 1) / 2 + column]; }
  Real operator()(int row, int column) const { return entries_[row * (row + 1) / 2 + column]; }

  // Adds weight * row^T * row.
  void AddOuter(const Reals& row, Real weight);
  void Add(const SymmetricMatrix& other, Real factor);
  bool IsZero() const;
  Reals operator*(const Reals& vector) const;

 private:
  int size_;
  Reals entries_;
};

// A positive definite matrix as L^T D L. It eliminates from the last row to the first, so a tree's
// mass matrix gets no fill-in.
class Factors {
 public:
  Factors(const SymmetricMatrix& matrix, const std::function<void()>& check_size);

  Real pivot(int row) const { return pivots_[row]; }
  Reals Solve(Reals right) const;
  // row * matrix^-1 * row^T
  Real InverseAlong(Reals row) const;

 private:
  void Eliminate(Reals& right) const;

  SymmetricMatrix lower_;  // L, with 1 / D on the diagonal
  Reals pivots_;
};

// The x with `rows` x = `right`, for a matrix near to a positive definite one.
Reals SolveUnsymmetric(std::vector<Reals> rows, Reals right);

}  // namespace trmpc::mechanics
