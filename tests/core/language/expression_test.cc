#include <gtest/gtest.h>

#include <cmath>
#include <numbers>

#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

constexpr char kPrelude[] = R"(
dt 0.5
horizon 2
state x, q[3]
control u in [-1, 1]
param table = [10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21]
param rows[..4, 2] = [[1, 2], [3, 4]]
param none[..4, 2]
const M = [[1, 2], [3, 4]]
der x = u
der q = 0
)";

// The expression's value at x = 2, q = (1, 2, 3), u = 0.25, after u = -1.
double ValueOf(const std::string& expression, const std::string& declarations = "") {
  const auto checked = Must(
      CheckedProblem::Create({"e.mpc", kPrelude + declarations + "\ncost it = " + expression}));
  const LiveData data(checked->problem);
  Evaluator evaluator(*checked, data);
  const std::vector<double> state = {2, 1, 2, 3}, control = {0.25}, previous = {-1};
  return checked->stage.Run(evaluator.Bind({state, previous, 10, 1.5}, control, 1)).back();
}

void ExpectValues(const std::vector<std::pair<std::string, double>>& cases) {
  for (const auto& [expression, value] : cases)
    EXPECT_NEAR(ValueOf(expression), value, 1e-12) << expression;
}

TEST(Expression, RoundsAsNumPyDoesAndKeepsPrecisionNearZero) {
  ExpectValues({{"round(x + 0.5)", 2},
                {"round(x + 1.5)", 4},
                {"round(0.5 - x)", -2},
                {"round(x + 0.51)", 3},
                {"ceil(x)", 2},
                {"ceil(0.1 - x)", -1},
                {"1e20 * log1p(1e-20 * x)", 2},
                {"1e20 * expm1(1e-20 * x)", 2},
                {"erf(x / 2)", 0.8427007929497149}});
  EXPECT_EQ(ValueOf("round + ceil", "const round = 1\nconst ceil = 2"), 3);
}

TEST(Expression, ReadsAsInPython) {
  ExpectValues({{"1 + x * 3", 7},
                {"-x^2", -4},
                {"-x**2", -4},
                {"x^3^2", 512},
                {"x^-1", 0.5},
                {"8 / x / 2", 2},
                {"8 - x - 1", 5},
                {"-7 % 3", 2},
                {"7 % -x", -1},
                {"1 < x < 3", 1},
                {"3 < x < 5", 0},
                {"1 < 3 > x", 1},
                {"not x < 1", 1},
                {"x != 2", 0},
                {"x >= 2", 1},
                {"1 or 0 and 0", 1},
                {"5 if x > 1 else 6", 5},
                {"(x > 1) * 4", 4},
                {"1_000 + .5 + 2.", 1002.5},
                {"1E-3", 0.001},
                {"- -x", 2},
                {"+x", 2},
                {"x and 3", 1}});
}

TEST(Expression, HasTheBuiltinNames) {
  ExpectValues({{"90 deg", std::numbers::pi / 2},
                {"-x deg * 90", -std::numbers::pi},
                {"dt", 0.5},
                {"ahead", 1.5},
                {"time", 11.5},
                {"u - prev(u)", 1.25},
                {"wrap(x + 4 * pi)", 2},
                {"wrap(-4)", 2 * std::numbers::pi - 4},
                {"clamp(x, 0, 1)", 1},
                {"sign(-x)", -1},
                {"sign(x - 2)", 0},
                {"floor(-x / 4)", -1},
                {"hypot(x + 1, 4)", 5},
                {"min(x, 1, 3)", 1},
                {"where(x < 0, log(-x), 7)", 7}});
}

TEST(Expression, KeepsNanVisible) {
  for (const char* expression : {"0 * log(-x)", "min(log(-x), 1)", "max(1, log(-x))",
                                 "clamp(log(-x), 0, 1)", "sqrt(-x)^2"}) {
    EXPECT_TRUE(std::isnan(ValueOf(expression))) << expression;
  }
}

TEST(Arrays, WorkElementByElement) {
  ExpectValues({{"sum(q * q)", 14},
                {"sum(q + 1)", 9},
                {"q[-1]", 3},
                {"sum(q[1:])", 5},
                {"sum(q[:-1])", 3},
                {"M[1, 0]", 3},
                {"M[1][0]", 3},
                {"sum(M[:, 1])", 6},
                {"(M * [1, 10])[1, 1]", 40},
                {"max(q)", 3},
                {"sum(max(q, 2))", 7},
                {"all(q > 0)", 1},
                {"any(q > 3)", 0},
                {"len(q)", 3},
                {"sum(concat(x, q, [5]))", 13},
                {"sum(zeros(2, 3) + 1)", 6}});
}

TEST(Arrays, DoLinearAlgebra) {
  ExpectValues({{"(M @ q[:2])[1]", 11},
                {"(q[:2] @ M)[1]", 10},
                {"(M @ M)[1, 0]", 15},
                {"dot(q, q)", 14},
                {"norm([x + 1, 4])", 5},
                {"cross(q, [1, 0, 0])[1]", 3},
                {"cross([x, 0], [0, 3])", 6},
                {"transpose(M)[0, 1]", 3},
                {"(diag(q) @ q)[2]", 9},
                {"sum(eye(3))", 3},
                {"solve(M * x, [10, 22])[1]", 2},
                {"solve([[x - 2, 1], [1, 0]], [5, 7])[0]", 7},
                {"(solve(M * x, eye(2)) @ M)[1, 1]", 0.5}});
}

TEST(Arrays, LoopAndFilter) {
  ExpectValues({{"sum(i * x for i in range(4))", 12},
                {"sum(i * j for i in range(1, 4) for j in range(i))", 11},
                {"sum(e for e in q if e > 1)", 5},
                {"len([e for e in q if e > 1])", 2},
                {"sum(q[i + 1] for i in range(3) if i < 2)", 5},
                {"[[i, 2 * i] for i in q][2, 1]", 6}});
}

TEST(Arrays, SeeOnlyTheRowsThatArePresent) {
  ExpectValues({{"len(rows)", 2},
                {"sum(r[0] + 1 for r in rows)", 6},
                {"min(r[1] for r in rows)", 2},
                {"min(rows[:, 0] + x)", 3},
                {"all(r[0] > 0 for r in rows)", 1},
                {"any(r[0] < 1 for r in rows)", 0},
                {"sum(rows @ [1, 1] + 1)", 12},
                {"sum(1 for r in none)", 0},
                {"all(r[0] > 9 for r in none)", 1},
                {"min(r[0] for r in none) == inf", 1}});
}

TEST(Arrays, ClampAComputedIndex) {
  for (const std::string array : {"table", "[10 + i for i in range(12)]", "(table + 0 * x)"}) {
    ExpectValues({{array + "[x + 0.9]", 12},
                  {array + "[-x]", 10},
                  {array + "[x * 1e300]", 21},
                  {array + "[log(-x)]", 10},
                  {array + "[x / 0]", 21}});
  }
  ExpectValues({{"M[x - 1, x - 2]", 3}, {"q[x * 9]", 3}});
}

TEST(Arrays, InterpolateTables) {
  ExpectValues({{"interp(x, [0, 4], [1, 3])", 2},
                {"interp(-x, [0, 4], [1, 3])", 1},
                {"interp(9 * x, q, [1, 3, 0])", 0},
                {"interp(x + 0.5, q, [1, 3, 0])", 1.5},
                {"interp(x + 15.25, table, table^2)", 17 * 17 + 0.25 * 35},
                {"interp(x + 18.5, table, range(12))", 10.5}});
}

TEST(Names, AUsersNameHidesABuiltinOneAndKeywordsAreFree) {
  EXPECT_EQ(
      ValueOf("pi + time + cost + deg", "const pi = 3\nlet time = 4\nlet cost = 5\nconst deg = 1"),
      13);
  EXPECT_EQ(ValueOf("sin(x)", "fn sin(a) = 7 * a"), 14);
  EXPECT_EQ(ValueOf("2 * first", "cost first = x"), 4);
}

TEST(Names, AFunctionSeesOnlyWhatCameBeforeIt) {
  EXPECT_EQ(ValueOf("f(1)", "fn f(x) = max(x, u)\nconst max = 5"), 1);
  EXPECT_EQ(ValueOf("g(3)", "fn f(a) = a + x\nfn g(x) = f(x)"), 5);
}

double NextOf(const std::string& integrator, const std::string& dynamics, double seconds) {
  const auto checked = Must(CheckedProblem::Create(
      {"i.mpc", "dt 0.5\nhorizon 2\nstate x\ncontrol u in [0, 1]\ncost c = x\nintegrator " +
                    integrator + "\n" + dynamics}));
  const LiveData data(checked->problem);
  Evaluator evaluator(*checked, data);
  std::vector<double> state = {1}, control = {1};
  evaluator.Bind({state, control}, {}, 0);
  evaluator.Advance(seconds, state);
  return state[0];
}

TEST(Integrators, GiveTheirKnownAnswers) {
  EXPECT_DOUBLE_EQ(NextOf("euler", "der x = x", 0.5), 1.5);
  EXPECT_DOUBLE_EQ(NextOf("euler substeps 2", "der x = x", 0.5), 1.25 * 1.25);
  EXPECT_DOUBLE_EQ(NextOf("rk4", "der x = x", 0.5), 1 + 0.5 + 0.125 + 0.125 / 6 + 0.0625 / 24);
  EXPECT_DOUBLE_EQ(NextOf("rk4", "der x = 3 * time^2", 0.5), 1.125);
  EXPECT_DOUBLE_EQ(NextOf("rk4", "next x = x + 4 * u", 0.5), 5);
  EXPECT_DOUBLE_EQ(NextOf("rk4", "next x = x + 4 * u", 0.125), 2);
}

}  // namespace
}  // namespace trmpc::testing
