#include "core/sampling/sequence.h"

#include <gmock/gmock.h>

#include <set>
#include <vector>

#include "tests/support/status.h"

namespace trmpc {
namespace {

std::vector<double> AxisOf(const Sequence& sequence, int axis, int first, int count) {
  std::vector<double> values(count);
  sequence.Fill(axis, first, count, values.data());
  return values;
}

// How many cells of a grid over the first two axes the first `columns * rows` points hit.
size_t CellsHit(const Sequence& sequence, int columns, int rows) {
  const std::vector<double> x = AxisOf(sequence, 0, 0, columns * rows);
  const std::vector<double> y = AxisOf(sequence, 1, 0, columns * rows);
  std::set<std::pair<int, int>> cells;
  for (size_t i = 0; i < x.size(); ++i) cells.emplace(x[i] * columns, y[i] * rows);
  return cells.size();
}

TEST(Sobol, StartsWithTheKnownPoints) {
  const auto sobol = testing::Must(MakeSobol(8, 3));
  using ::testing::ElementsAre;
  EXPECT_THAT(AxisOf(*sobol, 0, 0, 8), ElementsAre(0, .5, .75, .25, .375, .875, .625, .125));
  EXPECT_THAT(AxisOf(*sobol, 1, 0, 8), ElementsAre(0, .5, .25, .75, .375, .875, .125, .625));
  EXPECT_THAT(AxisOf(*sobol, 2, 3, 5), ElementsAre(.75, .625, .125, .875, .375));
}

TEST(Sobol, RefusesMoreAxesThanItsTable) {
  EXPECT_TRUE(MakeSobol(100, 3667).ok());
  EXPECT_THAT(MakeSobol(100, 3668), testing::FailsWith("at most 3667 dimensions"));
}

TEST(Halton, StartsWithTheKnownPoints) {
  const auto halton = MakeHalton(6, 100);
  const auto equals = [](const std::vector<double>& values) {
    return ::testing::Pointwise(::testing::DoubleEq(), values);
  };
  EXPECT_THAT(AxisOf(*halton, 0, 0, 6), equals({0, .5, .25, .75, .125, .625}));
  EXPECT_THAT(AxisOf(*halton, 1, 0, 6), equals({0, 1. / 3, 2. / 3, 1. / 9, 4. / 9, 7. / 9}));
  EXPECT_THAT(AxisOf(*halton, 2, 4, 2), equals({.8, .04}));
  EXPECT_THAT(AxisOf(*halton, 99, 1, 1), equals({1. / 541}));
}

TEST(Sequence, ScramblingKeepsOnePointInEachCell) {
  const auto sobol = testing::Must(MakeSobol(256, 2));
  const auto halton = MakeHalton(216, 2);
  for (int key = 0; key < 20; ++key) {
    sobol->Scramble(key);
    halton->Scramble(key);
    for (int columns = 1; columns <= 256; columns *= 2) {
      EXPECT_EQ(CellsHit(*sobol, columns, 256 / columns), 256);
    }
    EXPECT_EQ(CellsHit(*halton, 8, 27), 216);
  }
}

}  // namespace
}  // namespace trmpc
