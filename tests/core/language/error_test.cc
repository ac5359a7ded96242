#include <gtest/gtest.h>

#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

absl::StatusOr<ProblemInfo> CheckText(const std::string& text) {
  return SharedEngine().Check({"rover.mpc", text});
}

TEST(Errors, ShowFileLineColumnAndHint) {
  EXPECT_EQ(CheckText("dt 1\nstate θ, yaw\n\tder θ = 2 * cos(yawn)  # here\n").status().message(),
            "rover.mpc:3:18: unknown name 'yawn'; did you mean 'yaw'?\n"
            "   der θ = 2 * cos(yawn)  # here\n"
            "                   ^~~~");
}

TEST(Errors, NameTheirCause) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"stat y", "did you mean 'start' or 'state'"},
      {"y = 3", "write 'let y = ...'"},
      {"+ 3", "put its expression in brackets"},
      {"let a = (1 +\n2", "never closed"},
      {"let a = (1]", "does not match"},
      {"let a = 1)", "closes nothing"},
      {"let a = 1 +", "the line ends"},
      {"let a = 2 x", "to multiply, write '*'"},
      {"let a = x²", "write ^2"},
      {"let a = np.sin(x)", "not np.sin(x)"},
      {"let a = arctan2(x, 1)", "did you mean 'atan2'"},
      {"let a = x > 0 && x < 1", "write 'and'"},
      {"let a = 1 // note", "a comment starts with '#'"},
      {"let a = 1e999", "too large"},
      {"let a = later\nlet later = 1", "declared above"},
      {"let x = 1", "already declared, by 'state' on line 4"},
      {"let a = sin", "is a function"},
      {"let a = x(1)", "not a function"},
      {"let a = atan2(x)", "call it as atan2(y, x)"},
      {"fn f(a) = f(a)", "cannot call itself"},
      {"fn f(a) = a + b", "unknown name 'b'"},
      {"fn f(a) = a[2]\nlet b = f([1, 2])", "use 0 to 1 (in the call on line 10)"},
      {"let a = [1, 2] + [1, 2, 3]", "do not match"},
      {"let a = [1, [2, 3]]", "use concat()"},
      {"let a = [1, 2][1:5]", "does not fit"},
      {"let a = [1, 2][0.5]", "whole number"},
      {"let a = interp(x, [2, 1], [0, 1])", "must rise"},
      {"let a = prev(x)", "prev takes a control"},
      {"let a = distance(x, 0, 0)", "'path' declares"},
      {"param p[..3]\nlet a = dot(p, p)", "varying number of rows"},
      {"cost c = [x, x]", "single number"},
      {"cost x^2", "needs a name"},
      {"cost c = uniform(0, 1)", "for 'start' and 'scene'"},
      {"terminal c = u^2", "cannot depend on a control"},
      {"const c = goal", "cannot depend on a param"},
      {"param p", "needs a first value"},
      {"state y", "has no dynamics"},
      {"next x = 1", "line 7 already sets this state"},
      {"der u = 1", "is for a state"},
      {"dt 0.1", "already given on line 2"},
      {"control v {0, 1}", "bounds follow 'in'"},
      {"control v in {0, 1} rate [-1, 1]", "takes no 'rate'"},
      {"control v in {0, x}", "cannot depend on a state"},
      {"terminal require end: u == 0", "comes after the last control"},
      {"terminal require x == 0", "as in 'terminal require slow"},
      {"control v in [1, -1]", "rover.mpc:9:14: control v has its lower bound, 1, above"},
      {"control v in [inf, inf]", "hold no number"},
      {"control v in [-x, x]", "cannot depend on a state"},
      {"control v in [0, 1] rate [1, 2]", "must include 0"},
      {"control v in [0, 1] delay 5", "short of the horizon"},
      {"integrator rk45", "choose 'rk4' or 'euler'"},
      {"option sample = 3", "did you mean 'sampler' or 'samples'"},
      {"option samples = 0", "rover.mpc:9:18: option samples must be from 1"},
      {"option elites = 3", "does not apply to update=trust_region"},
      {"require x > 0", "needs a name"},
      {"require never: 1 < 0", "can never hold"},
      {"scene x = 1", "'x' is none"},
      {"version 2", "upgrade trmpc"},
  };
  for (const auto& [line, message] : cases) {
    const auto result = CheckText(kIntegrator + line);
    EXPECT_THAT(result, FailsWith(message)) << line;
    EXPECT_TRUE(absl::IsInvalidArgument(result.status())) << line;
  }
  EXPECT_THAT(CheckText(""), FailsWith("has no state"));
  EXPECT_THAT(CheckText(Edit(kIntegrator, "dt 0.05", "")), FailsWith("has no dt"));
  EXPECT_THAT(CheckText(Edit(kIntegrator, "dt 0.05", "dt -1")), FailsWith("positive"));
  EXPECT_THAT(CheckText(Edit(kIntegrator, "horizon 40", "horizon 2.5")), FailsWith("whole number"));
}

TEST(Errors, NeverGuessAtADecimalComma) {
  for (const char* line : {"param p = 0,5", "let a = 0,5 * x", "let a = sin(0,5)", "let a = (0,5)",
                           "control v in [-0,5, 0,5]", "param p = [0,5, 1,5]",
                           "let a = max(x, 0,5)", "option sigma = 0,5", "param p[1] = [0,5]"}) {
    EXPECT_THAT(CheckText(kIntegrator + std::string(line)),
                FailsWith("has a decimal comma, write 0.5"))
        << line;
  }
  EXPECT_TRUE(
      CheckText(kIntegrator + std::string("control v in [0,5]\nparam p = [[0,5], [1,2]]")).ok());
}

TEST(Errors, KeepControlCharactersOutOfTerminals) {
  const std::string message(
      SharedEngine().Check({"a\x1b[2J", "let \x1b[31m = 1\x07"}).status().message());
  EXPECT_THAT(message, HasSubstr("\\x1b"));
  EXPECT_EQ(message.find_first_of("\x1b\x07"), std::string::npos);
}

std::string Repeat(const std::string& text, int times) {
  std::string repeated;
  for (int i = 0; i < times; ++i) repeated += text;
  return repeated;
}

TEST(Limits, AreRefusedByName) {
  std::string doubling = "fn f0(a) = sin(a) + 1\n", chain = doubling;
  for (int i = 1; i < 40; ++i) doubling += fmt::format("fn f{0}(a) = f{1}(f{1}(a))\n", i, i - 1);
  for (int i = 1; i < 2000; ++i) chain += fmt::format("fn f{}(a) = f{}(a)\n", i, i - 1);
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"#" + std::string(5 << 20, 'x'), "bytes, and the limit is"},
      {"let a = " + Repeat("(", 300) + "x" + Repeat(")", 300), "nested more than 200"},
      {"let a = " + Repeat("-", 100000) + "x", "nested more than 200"},
      {"let a = x" + Repeat("^x", 10000), "nested more than 200"},
      {"let a = x" + Repeat("[0]", 10000), "nested more than 200"},
      {"let a = x" + Repeat("+x", 300000), "tokens"},
      {"let " + std::string(200, 'a') + " = 1", "at most 128 bytes"},
      {doubling + "let a = f39(x)", "too large"},
      {chain + "let a = f1999(x)", "calls are nested"},
      {"let a = sum(1 for i in range(9999) for j in range(9999) if i < 0)", "too large"},
      {"param p[1000, 1000]", "at most 65536 elements"},
      {"let a = zeros(0, 60000, 60000)", "at most 65536 elements"},
      {"state s[2000]", "at most 1024 states"},
      {"control c[200] in [0, 1]", "horizon x controls"},
      {"cost c = sum(sin(x + i) for i in range(40000))", "operations, and the limit is 100000"},
      {"integrator rk4 substeps 1000", "at most 256"},
  };
  for (const auto& [lines, message] : cases) {
    const auto result = CheckText(kIntegrator + lines);
    EXPECT_THAT(result, FailsWith(message)) << lines.substr(0, 60);
    EXPECT_TRUE(absl::IsResourceExhausted(result.status())) << lines.substr(0, 60);
    EXPECT_LT(result.status().message().size(), 600);
  }
  EXPECT_THAT(CheckText(Edit(kIntegrator, "horizon 40", "horizon 5000")),
              FailsWith("at most 1024"));
  EXPECT_TRUE(CheckText(kIntegrator + ("cost long = x" + Repeat(" + u", 20000))).ok());
}

TEST(Warnings, NameTheUsualMistakes) {
  const auto warnings = [](const std::string& text) { return Must(CheckText(text)).warnings; };
  EXPECT_THAT(warnings(kIntegrator + std::string("const g = 1\nlet _spare = 2")),
              ElementsAre(HasSubstr("rover.mpc:9:7: warning: const 'g' is unused")));
  EXPECT_THAT(warnings(kIntegrator + std::string("control v in [0, 1]\ncost c = v^2")),
              ElementsAre(HasSubstr("control 'v' affects no state")));
  EXPECT_THAT(warnings(kIntegrator + std::string("control v in [0, 1]\nstate y\nder y = v")),
              ElementsAre(HasSubstr("control 'v' affects no cost")));
  for (const char* dynamics : {"der x = -200 * x + u", "der x = -45 * x + u\nintegrator euler"}) {
    EXPECT_THAT(warnings(Edit(kIntegrator, "der x = u", dynamics)),
                ElementsAre(HasSubstr("substeps")))
        << dynamics;
  }
  EXPECT_THAT(warnings(Edit(kIntegrator, "der x = u", "der x = 8 * x + u")), ElementsAre());
  for (const ProblemSource& source : BuiltinProblems())
    EXPECT_THAT(warnings(source.text), ElementsAre()) << source.name;
}

}  // namespace
}  // namespace trmpc::testing
