#include "core/sampling/rotation.h"

#include <gtest/gtest.h>

#include <cmath>
#include <vector>

#include "tests/core/sampling/simd_targets.h"

namespace trmpc {
namespace {

// Destroys the matrix. Plane rotations keep the determinant, and make it triangular.
double Determinant(double* matrix, int size, int stride) {
  double product = 1;
  for (int k = 0; k < size; ++k) {
    double* top = matrix + k * stride;
    for (int i = k + 1; i < size; ++i) {
      double* row = matrix + i * stride;
      const double angle = std::atan2(row[k], top[k]);
      for (int j = k; j < size; ++j) {
        const double upper = std::cos(angle) * top[j] + std::sin(angle) * row[j];
        row[j] = std::cos(angle) * row[j] - std::sin(angle) * top[j];
        top[j] = upper;
      }
    }
    product *= top[k];
  }
  return product;
}

TEST(RandomRotation, IsOrthogonalWithDeterminantOne) {
  testing::ForEachSimdTarget([] {
    for (const auto& [dimension, rank] : {std::pair(1, 1),
                                          {2, 2},
                                          {3, 3},
                                          {9, 9},
                                          {30, 30},
                                          {53, 53},
                                          {30, 19},
                                          {200, 1},
                                          {200, 41}}) {
      RandomRotation rotation(dimension, rank);
      for (int key = 0; key < 8; ++key) {
        rotation.Draw(key);
        for (int pair = 0; pair < rank * rank; ++pair) {
          double product = 0;
          for (int i = 0; i < dimension; ++i) {
            const double* row = rotation.data() + i * rotation.stride();
            product += row[pair / rank] * row[pair % rank];
          }
          ASSERT_NEAR(product, pair / rank == pair % rank ? 1 : 0, 1e-14);
        }
        if (rank < dimension) continue;
        ASSERT_NEAR(Determinant(rotation.data(), rank, rotation.stride()), 1, 1e-13);
      }
    }
  });
}

// Each entry of a uniform rotation is a coordinate of a uniform point on the sphere, and from three
// dimensions on, the trace has mean 0 and variance 1.
TEST(RandomRotation, IsUniform) {
  constexpr int kDraws = 40000;
  const double bound = 4.5 / std::sqrt(kDraws);
  for (const auto& [dimension, rank] : {std::pair(3, 3), {10, 10}, {10, 4}}) {
    RandomRotation rotation(dimension, rank);
    std::vector<double> first(dimension * rank), second(first), fourth(first);
    double trace_squared = 0;
    for (int key = 0; key < kDraws; ++key) {
      rotation.Draw(key);
      double trace = 0;
      for (int i = 0; i < dimension * rank; ++i) {
        const double entry = rotation.data()[i / rank * rotation.stride() + i % rank];
        const double square = entry * entry * dimension;
        first[i] += entry * std::sqrt(dimension) / kDraws;
        second[i] += square / kDraws;
        fourth[i] += square * square / kDraws;
        if (i / rank == i % rank) trace += entry;
      }
      trace_squared += trace * trace / kDraws;
    }
    for (int i = 0; i < dimension * rank; ++i) {
      EXPECT_NEAR(first[i], 0, bound);
      EXPECT_NEAR(second[i], 1, bound * std::sqrt(2));
      EXPECT_NEAR(fourth[i], 3.0 * dimension / (dimension + 2), bound * 6);
    }
    EXPECT_NEAR(trace_squared, 1.0 * rank / dimension, bound * std::sqrt(2));
  }
}

}  // namespace
}  // namespace trmpc
