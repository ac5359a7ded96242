#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/core/mechanics/mechanisms.h"
#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr char kLink[] = "body arm\njoint elbow hinge\ngeom tip sphere size 0.1\n";

absl::Status RefusalOf(const std::string& text) {
  return SharedEngine().Check({"m.mpc", text}).status();
}

TEST(MechanismStatements, DeclareStatesAndControlsInTheOrderOfTheText) {
  const ProblemInfo info = Must(SharedEngine().Check(
      {"m.mpc",
       Around(std::string(kLink) + "actuator motor on elbow range [-2, 3] delay 0.01 filter 0.1",
              "state z\nder z = u\ncost far = qpos[0]^2 + z^2")}));
  EXPECT_THAT(info.states, ElementsAre("qpos[0]", "qvel[0]", "act[0]", "z"));
  ASSERT_EQ(info.controls.size(), 2);
  EXPECT_EQ(info.controls[1].name, "ctrl[0]");
  EXPECT_EQ(info.controls[1].upper, 3);
  EXPECT_EQ(info.controls[1].delay, 0.01);
  EXPECT_THAT(info.warnings, ElementsAre());
}

TEST(MechanismStatements, MistakesAreNamedWithTheirWayOut) {
  const std::string link = kLink;
  const std::vector<std::pair<std::string, std::string>> cases = {
      {Around("body arm\njoint elbow hinge"), "7:7: joint 'elbow' moves no mass"},
      {Around(link + "joint twin hinge"), "joint 'elbow' moves no mass of its own"},
      {Around("body arm mass 1"), "the mechanism has no joint"},
      {Around("joint elbow hinge"), "add a 'body' line first"},
      {Around(link + "body hand in amr"),
       "no body above this line is named 'amr'; did you mean 'arm'?"},
      {Around(link + "body hand in tip"), "'tip' is a geom, and this needs a body"},
      {Around(link + "site tip"), "'tip' already names the geom on line 8"},
      {Around(link + "body hand mas 1"), "body 'hand' has no 'mas'; did you mean 'mass'?"},
      {Around(link + "body hand mass -1"), "'mass' of body 'hand' must not be negative"},
      {Around(link + "body hand mass 1 / 0"), "'mass' of body 'hand' must be finite"},
      {Around(link + "body hand mass u"), "'mass' cannot depend on a control"},
      {Around(link + "body hand at [1, 2]"), "'at' takes 3 numbers, not 2"},
      {Around(link + "body hand turn [0, 0, 0, 0]"), "cannot be 0"},
      {Around(link + "body hand mass 1 inertia [1, -1, 1]"), "no negative moment"},
      {Around(link + "joint wrist ball axis [1, 0, 0]"), "'axis' has no meaning for a ball joint"},
      {Around(link + "joint wrist hinge axis [0, 0, 0]"), "has no direction"},
      {Around(link + "joint wrist slide range [1, -1]"), "from its lower end to its upper end"},
      {Around(link + "joint wrist screw"), "expected one of free, ball, slide, hinge"},
      {Around(link + "body hand in arm\njoint loose free"), "only a body in the world"},
      {Around(link + "geom capsule"), "needs a 'size': [radius, half length]"},
      {Around(link + "geom sphere size 1 condim 2"), "'condim' is 1"},
      {Around(link + "geom sphere size 1 solref [0.02, -1]"), "a time and a damping ratio"},
      {Around(link + "geom lid box size [1, 1, 1]\ngeom wall box in world size [1, 1, 1]"),
       "cannot work out where box 'lid' meets box 'wall'; use a sphere or a capsule"},
      {Around(link + "geom terrain heights hills"), "add 'map hills'"},
      {Around(link + "actuator motor on elbow kp 3"), "'kp' has no meaning for this motor"},
      {Around(link + "actuator motor"), "needs 'on' and a name"},
      {Around(link + "site s\nactuator motor at s"), "needs a 'gear' of 6 numbers"},
      {Around(link, "der qpos = 1"), "line 5 already sets this state"},
      {Around(link, "body late"), "must stand between a line 'mechanism' and its 'end'"},
      {Around(link, "mechanism"), "line 5 already began the mechanism"},
      {Around(link, "cost a = position(hand)[0]"),
       "no body or site or geom above this line is named 'hand'"},
      {Around(link, "cost a = contact_force(tip)[0]"), "no contact of the mechanism"},
      {Around(link + "let a = position(arm)"), "known after that mechanism's 'end'"},
      {"dt 0.1\nhorizon 1\nmechanism\n" + link, "this mechanism has no 'end'"},
      {"mechanism\n" + link + "end", "move the 'dt' line above it"},
      {"dt 0.1\nmechanism\n" + link + "end\nintegrator euler",
       "move the 'integrator' line above it"},
  };
  for (const auto& [text, message] : cases) {
    const absl::Status refusal = RefusalOf(text);
    EXPECT_TRUE(absl::IsInvalidArgument(refusal)) << text;
    EXPECT_THAT(std::string(refusal.message()), HasSubstr(message));
  }
}

TEST(MechanismStatements, AValueMayBeNamedLikeAFunctionOrAPart) {
  Must(RefusalOf(Around(kLink,
                        "param tip = 1\nfn high(a) = a * position(tip)[2]\n"
                        "cost position = high(tip)\ncost again = position([tip, arm])[1, 0]")));
}

std::string Chain(int links, const std::string& joint, const std::string& geom) {
  std::string parts = "body b0\n";
  for (int i = 1; i <= links; ++i) {
    parts += fmt::format("body b{} in b{} at [0.1, 0.01, 0.02]\njoint j{} {}\ngeom {}\n", i, i - 1,
                         i, joint, geom);
  }
  return Around(parts);
}

TEST(MechanismStatements, OnePastALimitIsRefused) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {Chain(43, "ball", "sphere size 0.01 contype 0"), "at most 128 degrees of freedom"},
      {Chain(60, "hinge", "sphere size 0.01"), "at most 1024 pairs"},
      {Chain(42, "ball", "capsule size [0.01, 0.1] condim 6"), "the mechanism is too large"},
      {Chain(14, "ball", "capsule size [0.01, 0.1] condim 3"),
       "keep only the contacts that matter"},
  };
  for (const auto& [text, message] : cases) {
    const absl::Status refusal = RefusalOf(text);
    EXPECT_TRUE(absl::IsResourceExhausted(refusal)) << message;
    EXPECT_THAT(std::string(refusal.message()), HasSubstr(message));
  }
}

}  // namespace
}  // namespace trmpc::testing
