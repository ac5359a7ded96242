#include <absl/strings/str_replace.h>
#include <gtest/gtest.h>

#include <filesystem>

#include "tests/support/file_text.h"
#include "tests/support/robots.h"

namespace trmpc::testing {
namespace {

constexpr char kClean[] =
    "dt 0.05\nhorizon 20\nstate x, phi  # position\ncontrol u in [-0.5, 0.5]\n"
    "der x = (u\n  - 0.001 * phi)\nder phi = 30 deg * x\ncost c = (x - 1)^2 + (phi <= 0)\n";

std::string Widen(const std::u32string& text, int unit_bytes, bool big_endian) {
  std::string bytes;
  for (const char32_t code : text) {
    for (int i = 0; i < unit_bytes; ++i)
      bytes += static_cast<char>(code >> 8 * (big_endian ? unit_bytes - 1 - i : i));
  }
  return bytes;
}

std::vector<double> FirstPlan(const std::string& text) {
  return StepAt(*Open(text, {"preset=paper"}), {0.3, -0.1}).plan.controls;
}

TEST(SavedText, GivesTheSameControlsAsCleanText) {
  const std::string clean = kClean;
  const auto with = [&](const char* from, const char* to) {
    return absl::StrReplaceAll(clean, {{from, to}});
  };
  const std::u32string wide(clean.begin(), clean.end());
  std::vector<std::string> variants = {"\xEF\xBB\xBF" + clean,
                                       with("\n", "\r\n"),
                                       with("\n", "\r"),
                                       with("\n", " \t\n\n"),
                                       with(" ", "\t"),
                                       clean.substr(0, clean.size() - 1),
                                       clean + "\x1A",
                                       with(" ", "\u00A0"),
                                       with(" ", "\xA0"),
                                       with(" ", "\u202F"),
                                       with("position", "d\xE9plac\xE9 \x93 90\xB0 \x81"),
                                       with("phi", "φ"),
                                       with("phi", "Δθ₁"),
                                       with("-", "−"),
                                       with("-", "–"),
                                       with("-", "\x96"),
                                       with("0.001", "1E-3"),
                                       with("0.001", "1e−3"),
                                       with("0.5", ".5"),
                                       with(" deg", "°"),
                                       with("*", "×"),
                                       with("<=", "≤"),
                                       with("^", "**"),
                                       with("dt ", "dt = "),
                                       "version 1\n" + clean,
                                       Edit(with("phi", "\u00E9"), "\u00E9", "e\u0301"),
                                       Widen(U"\uFEFF# \u03B8 \xD83D\xDE00\r\n" + wide, 2, false)};
  for (const int unit_bytes : {2, 4}) {
    for (const bool big_endian : {false, true}) {
      variants.push_back(Widen(wide, unit_bytes, big_endian));
      variants.push_back(Widen(U"\uFEFF" + wide, unit_bytes, big_endian));
    }
  }
  const std::vector<double> expected = FirstPlan(clean);
  for (const std::string& variant : variants) EXPECT_EQ(FirstPlan(variant), expected) << variant;
}

std::string ReadProjectFile(const std::filesystem::path& path) {
  return FileText(TRMPC_SOURCE_DIR / path);
}

// This sample never changes: what users have stored must mean the same in every release.
TEST(SavedText, Version1StillMeansTheSame) {
  const auto checked = Must(CheckedProblem::Create(
      {"v1.mpc", ReadProjectFile("tests/core/language/samples/version1.mpc")}));
  const auto plant = Must(Plant::Create(checked, 0, 0));
  while (!plant->finished()) Must(plant->Apply(std::vector{1.0, 0.5, -0.5}));
  EXPECT_THAT(std::vector(plant->state().begin(), plant->state().end()),
              ::testing::Pointwise(::testing::DoubleNear(1e-12), {2.0, 1.5, 1.0, 3.0}));
  // Over the three ticks: tracking 0 + 0.25 + 1, off 3 x 1, ground 3 x 7, near 3 x 5, jerk 1.
  EXPECT_NEAR(plant->cost(), 1.25 + 3 + 21 + 15 + 1, 1e-9);
  EXPECT_TRUE(plant->Succeeded());
  EXPECT_EQ(checked->info.options.samples, 16);
}

// Each ```mpc block is a whole problem, which must reach its own `success`.
TEST(Manual, EveryExampleRuns) {
  int examples = 0;
  for (const char* page :
       {"docs/language.md", "docs/mechanisms.md", "docs/tuning.md", "README.md"}) {
    const std::string text = ReadProjectFile(page), opening = "```mpc\n";
    for (size_t at = text.find(opening); at != std::string::npos;
         at = text.find(opening, at), ++examples) {
      at += opening.size();
      const std::string example = text.substr(at, text.find("```", at) - at);
      SCOPED_TRACE(example);
      Loop loop(example);
      EXPECT_THAT(loop.controller->problem().warnings, ::testing::IsEmpty());
      EXPECT_THAT(example, ::testing::HasSubstr("\nsuccess "));
      loop.Finish();
      EXPECT_TRUE(loop.plant->Succeeded());
    }
  }
  EXPECT_GE(examples, 6);
}

}  // namespace
}  // namespace trmpc::testing
