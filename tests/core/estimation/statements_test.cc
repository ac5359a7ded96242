#include "tests/core/estimation/robots.h"

namespace trmpc::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

absl::StatusOr<ProblemInfo> CheckWith(const std::string& lines) {
  return SharedEngine().Check({"p.mpc", LaggingCartpole() + "param pair = [1, 2]\n" + lines});
}

TEST(EstimateStatement, SaysWhatIsWrong) {
  const std::pair<const char*, const char*> cases[] = {
      {"estimate cart_mass", "needs a range"},
      {"estimate cart_mas in [0, 2]", "cart_mass"},
      {"estimate gravity in [9, 10]", "is for a param"},
      {"estimate mass in [1, 2]", "is for a param"},
      {"estimate v in [0, 1]", "noise NAME = inf"},
      {"estimate force in [0, 1]", "delay lag"},
      {"estimate cart_mass in [2, 3]", "outside [2, 3]"},
      {"estimate cart_mass in [2, 0.5]", "must be finite and rise"},
      {"estimate cart_mass in [0, inf]", "must be finite and rise"},
      {"estimate cart_mass in [0.5, 20 * pole_mass]", "range"},
      {"estimate cart_mass in [0.5, 2] drift -1", "not negative"},
      {"estimate pair in [0, 3]\nestimate pair[1] in [0, 3]", "already given"},
      {"param rows[..3, 2]\nestimate rows in [0, 1]", "come and go"},
      {"param many[65]\nestimate many in [0, 1]", "at most 64"},
      {"estimate lag in [0, 5]", "range of estimate lag goes too far"},
      {"estimate lag in [-0.1, 0.1]", "range of estimate lag goes too far"},
      {"control gear in {0, cart_mass}\nestimate cart_mass in [0.5, 2]", "set of values"},
      {"noise cart_mass = 1", "is for a state"},
      {"noise x = -1", "cannot be -1"},
      {"noise x = cart_mass", "cannot depend on a param"},
      {"noise x, x = 1", "already given"},
      {"noise = 1", "let noise ="},
      {"option draws = 4", "'estimate' line"},
  };
  for (const auto& [lines, complaint] : cases)
    EXPECT_THAT(CheckWith(lines), FailsWith(complaint)) << lines;
}

TEST(EstimateStatement, TakesElementsAndListsAndLeavesTheWordsFree) {
  const ProblemInfo info = Must(CheckWith(
      "param noise = 1\nparam estimate = 2\ncost more = noise + estimate + sum(pair)\n"
      "estimate cart_mass, half_length in [0.25, 2]\nestimate pair[1] in [1, 4] drift 0.1"));
  EXPECT_THAT(info.estimated, ElementsAre("cart_mass", "half_length", "pair"));
  const auto pair = std::ranges::find(info.params, "pair", &ArrayInfo::name);
  EXPECT_THAT(pair->lower, ElementsAre(1, 1));
  EXPECT_THAT(pair->upper, ElementsAre(1, 4));
  EXPECT_THAT(info.warnings, ElementsAre(HasSubstr("pair[1] cannot be learnt")));
}

TEST(Rotations, AreFoundInEquations) {
  const auto info = [](const std::string& text) { return Must(SharedEngine().Check({"p", text})); };
  EXPECT_THAT(info(Builtin("cartpole")).angles, ElementsAre(2));
  EXPECT_THAT(info(Builtin("cartpole")).quaternions, IsEmpty());
  EXPECT_THAT(info(Builtin("quadrotor")).angles, IsEmpty());
  EXPECT_THAT(info(Builtin("quadrotor")).quaternions, ElementsAre(6));
  EXPECT_THAT(info(kUnicycle).angles, ElementsAre(2));
  EXPECT_THAT(info(Edit(kUnicycle, "der yaw = w", "next yaw = wrap(yaw + 0.05 * w)")).angles,
              ElementsAre(2));
  EXPECT_THAT(info(kIntegrator).angles, IsEmpty());
  EXPECT_THAT(info(Edit(kIntegrator, "(x - goal)", "wrap(x - goal)")).angles, ElementsAre(0));
}

}  // namespace
}  // namespace trmpc::testing
