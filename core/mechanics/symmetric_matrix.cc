#include "core/mechanics/symmetric_matrix.h"

#include <algorithm>

namespace trmpc::mechanics {
namespace {

// Sums are finished this many at a time: they stay in registers, and their chains overlap.
constexpr int kSumsAtOnce = 10;

}  // namespace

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

Factors::Factors(const SymmetricMatrix& matrix, const std::function<void()>& check_size)
    : lower_(matrix.size()), pivots_(matrix.size()) {
  SymmetricMatrix reduced = matrix;
  for (int i = matrix.size(); i-- > 0;) {
    std::vector<int> later;
    for (int k = matrix.size(); --k > i;) {
      if (!lower_(k, i).IsZero()) later.push_back(k);
    }
    for (int high = i; high >= 0; high -= kSumsAtOnce) {
      for (const int k : later) {
        for (int j = high; j > std::max(high - kSumsAtOnce, -1); --j)
          reduced(i, j) -= lower_(k, i) * reduced(k, j);
      }
      if (high == i) lower_(i, i) = 1 / (pivots_[i] = reduced(i, i));
    }
    for (int j = i; j-- > 0;) lower_(i, j) = reduced(i, j) * lower_(i, i);
    check_size();
  }
}

void Factors::Eliminate(Reals& right) const {
  for (int high = lower_.size() - 1; high >= 0; high -= kSumsAtOnce) {
    const int low = std::max(high - kSumsAtOnce + 1, 0);
    for (int k = lower_.size(); --k > low;) {
      for (int i = std::min(high, k - 1); i >= low; --i) right[i] -= lower_(k, i) * right[k];
    }
  }
}

Reals Factors::Solve(Reals right) const {
  Eliminate(right);
  for (int low = 0; low < lower_.size(); low += kSumsAtOnce) {
    const int end = std::min(low + kSumsAtOnce, lower_.size());
    for (int i = low; i < end; ++i) right[i] = right[i] * lower_(i, i);
    for (int j = 0; j < end; ++j) {
      for (int i = std::max(low, j + 1); i < end; ++i) right[i] -= lower_(i, j) * right[j];
    }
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
