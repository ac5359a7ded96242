#include "core/estimation/matrix.h"

#include <cmath>

namespace trmpc::estimation {

int Factor(const Matrix& square, int size, Matrix& root) {
  constexpr double kRounding = 1e-13;
  int rank = 0;
  for (int j = 0; j < size; ++j) {
    if (!(square[j][j] > 0)) continue;
    const double pivot = square[j][j] - Dot(root[j], root[j], rank);
    if (!(pivot > kRounding * square[j][j])) continue;
    const double length = std::sqrt(pivot), inverse = 1 / length;
    for (int i = 0; i < size; ++i) {
      const bool follows = i > j && square[i][i] > 0;
      root[i][rank] = follows ? (square[i][j] - Dot(root[i], root[j], rank)) * inverse : 0;
    }
    root[j][rank++] = length;
  }
  return rank;
}

}  // namespace trmpc::estimation
