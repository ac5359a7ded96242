#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace trmpc::estimation {

// Row-major, with room for its largest size. Those who use it know how much of it counts.
class Matrix {
 public:
  Matrix(int rows, int columns) : columns_(columns), values_(static_cast<size_t>(rows) * columns) {}

  double* operator[](int row) { return values_.data() + static_cast<size_t>(row) * columns_; }
  const double* operator[](int row) const {
    return values_.data() + static_cast<size_t>(row) * columns_;
  }
  std::span<double> values() { return values_; }

 private:
  int columns_;
  std::vector<double> values_;
};

inline double Dot(const double* a, const double* b, int size) {
  double sum = 0;
  for (int i = 0; i < size; ++i) sum += a[i] * b[i];
  return sum;
}

inline double Square(double value) { return value * value; }

// Cholesky's factor of a positive semidefinite matrix, of which it reads the lower triangle.
// Columns of zeros are left out; it returns how many remain.
int Factor(const Matrix& square, int size, Matrix& root);

}  // namespace trmpc::estimation
