#include "core/mechanics/symmetric_matrix.h"

#include <algorithm>

namespace trmpc::mechanics {

void SymmetricMatrix::AddOuter(const Reals& row, Real weight) {
  for (int i = 0; i < size_; ++i) {
    if (row[i].IsZero()) continue;
    const Real weighted = weight * row[i];
    for (int j = 0; j <= i; ++j) (*this)(i, j) += weighted * row[j];
  }
}

void SymmetricMatrix::Add(const SymmetricMatrix& other, Real factor) {
  for (size_t i = 0; i < entries_.size(); ++i) entries_[i] += factor * other.entries_[i];
}

bool SymmetricMatrix::IsZero() const { return std::ranges::all_of(entries_, &Real::IsZero); }

Reals SymmetricMatrix::operator*(const Reals& vector) const {
  Reals product(size_);
  for (int i = 0; i < size_; ++i) {
    for (int j = 0; j < size_; ++j)
      product[i] += (*this)(std::max(i, j), std::min(i, j)) * vector[j];
  }
  return product;
}

// Each entry is finished in one go, so that its sum stays in a register.
Factors::Factors(const SymmetricMatrix& matrix, const std::function<void()>& check_size)
    : lower_(matrix.size()), pivots_(matrix.size()) {
  SymmetricMatrix reduced = matrix;
  for (int i = matrix.size(); i-- > 0;) {
    std::vector<int> later;
    for (int k = matrix.size(); --k > i;) {
      if (!lower_(k, i).IsZero()) later.push_back(k);
    }
    for (int j = i; j >= 0; --j) {
      for (const int k : later) reduced(i, j) -= lower_(k, i) * reduced(k, j);
      if (j == i) lower_(i, i) = 1 / (pivots_[i] = reduced(i, i));
    }
    for (int j = i; j-- > 0;) lower_(i, j) = reduced(i, j) * lower_(i, i);
    check_size();
  }
}

void Factors::Eliminate(Reals& right) const {
  for (int i = lower_.size(); i-- > 0;) {
    for (int k = lower_.size(); --k > i;) right[i] -= lower_(k, i) * right[k];
  }
}

Reals Factors::Solve(Reals right) const {
  Eliminate(right);
  for (int i = 0; i < lower_.size(); ++i) {
    right[i] = right[i] * lower_(i, i);
    for (int j = 0; j < i; ++j) right[i] -= lower_(i, j) * right[j];
  }
  return right;
}

Real Factors::InverseAlong(Reals row) const {
  Eliminate(row);
  Real sum;
  for (int i = 0; i < lower_.size(); ++i) sum += row[i] * lower_(i, i) * row[i];
  return sum;
}

Reals SolveUnsymmetric(std::vector<Reals> rows, Reals right) {
  const size_t size = right.size();
  for (size_t k = 0; k < size; ++k) {
    for (size_t i = k + 1; i < size; ++i) {
      const Real factor = rows[i][k] / rows[k][k];
      for (size_t j = k + 1; j < size; ++j) rows[i][j] -= factor * rows[k][j];
      right[i] -= factor * right[k];
    }
  }
  for (size_t i = size; i-- > 0;) {
    for (size_t j = i + 1; j < size; ++j) right[i] -= rows[i][j] * right[j];
    right[i] = right[i] / rows[i][i];
  }
  return right;
}

}  // namespace trmpc::mechanics
