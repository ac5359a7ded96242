#include "core/base/spinner.h"

#include <gtest/gtest.h>

namespace trmpc::wire {
namespace {

// How many of `waits` waits for something that never comes looked at all.
int SpinsInVain(Spinner& spinner, int waits) {
  int spins = 0;
  for (int i = 0; i < waits; ++i) {
    bool looked = false;
    EXPECT_FALSE(spinner.Spin(std::chrono::nanoseconds(1), [&] { return !(looked = true); }));
    spins += looked;
  }
  return spins;
}

TEST(Spinner, LooksUntilItFinds) {
  int looks = 0;
  EXPECT_TRUE(Spinner().Spin(std::chrono::hours(1), [&] { return ++looks == 10; }));
  EXPECT_EQ(looks, 10);
}

TEST(Spinner, DoesNotLookWithoutTime) {
  EXPECT_FALSE(Spinner().Spin({}, [] { return true; }));
}

TEST(Spinner, AlmostStopsWhereItDoesNotPay) {
  Spinner spinner;
  SpinsInVain(spinner, 1000);
  EXPECT_EQ(SpinsInVain(spinner, 4 * (Spinner::kLongestPause + 1)), 4);
}

TEST(Spinner, ComesBackWhenMessagesDo) {
  Spinner spinner;
  SpinsInVain(spinner, 1000);
  const auto finds = [&] {
    int looks = 0;
    return spinner.Spin(std::chrono::hours(1), [&] { return ++looks == 3; });
  };
  int missed = 0;
  for (int i = 0; i < 1000; ++i) missed += !finds();
  EXPECT_LE(missed, Spinner::kLongestPause);
  EXPECT_EQ(SpinsInVain(spinner, 2), 2) << "after a good spell, one miss is forgiven";
}

}  // namespace
}  // namespace trmpc::wire
