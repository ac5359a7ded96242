#include "core/language/parse.h"
#include "tests/support/status.h"

namespace trmpc::testing {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

std::vector<std::string> WarningsOf(const std::string& condition) {
  const std::string text = R"(dt 0.1
horizon 30
state x, y
control u in [-1, 1]
control gear in {0, 1}
param rocks[..4, 2]
param enabled = 1
map m outside 254
path p
der x = u * gear
der y = u
cost c = m(x, y) + distance(p, x, y) + enabled + len(rocks)
require a: )";
  return Must(ParseProblem("p.mpc", text + condition)).warnings;
}

void ExpectWarning(const std::vector<std::string>& conditions, const std::string& cause,
                   const std::string& cure) {
  for (const std::string& condition : conditions) {
    EXPECT_THAT(WarningsOf(condition),
                ElementsAre(AllOf(HasSubstr("p.mpc:13:"),
                                  HasSubstr("warning: require 'a' " + cause), HasSubstr(cure))))
        << condition;
  }
}

TEST(RequireWarnings, ANumberIsNotACondition) {
  ExpectWarning({"x - 1", "x", "[x, y]", "x > 0 and y - 1", "all(r[0] - x for r in rocks)",
                 "enabled - 1", "5", "highest(m, x, y)"},
                "is not a condition", "compare it");
}

TEST(RequireWarnings, ATimeUnderOrFlattensTheViolation) {
  ExpectWarning(
      {"ahead < 2.95 or (abs(x - 1) <= 0.01 and abs(y) <= 0.01)", "x > 1 or time < 5 or y > 1",
       "not (ahead > 2 and x < 1)", "y < 9 and (ahead < 1 or x > 1)"},
      "has a flat violation", "terminal require");
}

TEST(RequireWarnings, WhatOnlyJumpsShowsNoWayBack) {
  ExpectWarning({"floor(x) < 3", "sign(x) > 0", "round(u) == 0", "(x > 0) + (y > 0) >= 1",
                 "(x > 0) * (y > 0)", "where(x > 1, 0, 1)", "where(x > 1, 5, 0) < 1",
                 "y < 1 and ceil(x) < 3"},
                "has a flat violation", "changes gradually");
}

TEST(RequireWarnings, ABilinearMapMissesThinWalls) {
  ExpectWarning({"m(x, y) < 253", "max(m(x + [0, 1], y)) < 253", "x > 5 or m(x, y) / 253 < 1"},
                "reads map 'm'", "highest(m, x, y)");
}

TEST(RequireWarnings, SoundOnesGetNone) {
  for (const char* condition : {"x < 1",
                                "0 < x < 1 or y > 2",
                                "abs([x, y]) <= 1",
                                "x + y == 1",
                                "x != 0",
                                "not x > 1",
                                "x < 1 + ahead",
                                "x < 1 if time > 2 else 1",
                                "where(y > 0, x < 1, x < 2)",
                                "highest(m, x, y) < 253",
                                "all(highest(m, x + [0, 1], y) < 253)",
                                "highest(m, x, y) < 253 and m(x, y) < 100",
                                "m(x, y) < 100\nrequire b: highest(m, x, y) < 253",
                                "x < m(0, 0)",
                                "gear == 0 or x < 1",
                                "not gear or x < 1",
                                "abs(gear - prev(gear)) <= 1",
                                "not enabled or x < 1",
                                "all(hypot(x - r[0], y - r[1]) > 1 for r in rocks)",
                                "any(x > r[0] + r[1] * ahead for r in rocks)",
                                "rocks[:, 0] > x",
                                "min(abs(rocks[:, 0] - x)) > 1",
                                "distance(p, x, y) < 1",
                                "progress(p, x, y) < 9",
                                "interp(x, [0, 1], [0, 2]) < 1",
                                "x - floor(x) < 0.5"}) {
    EXPECT_THAT(WarningsOf(condition), ElementsAre()) << condition;
  }
}

}  // namespace
}  // namespace trmpc::testing
