// Statements that set one thing for the whole problem.
#include <fmt/format.h>

#include "core/base/limits.h"
#include "core/base/spelling.h"
#include "core/language/reader.h"

namespace trmpc {
namespace {

constexpr int kLanguageVersion = 1;
constexpr double kShortestDt = 1e-9, kLongestDt = 1e9;

}  // namespace

void Reader::ReadVersion() {
  RequireFirst("version", keyword_.span);
  const double version = ReadConstant("the version");
  if (version != kLanguageVersion) {
    Fail({}, "this trmpc reads version {} of the language, not {}; upgrade trmpc", kLanguageVersion,
         version);
  }
}

void Reader::ReadDt() {
  RequireFirst("dt", keyword_.span);
  tokens_.Accept("=");
  problem_.dt = ReadConstant("dt");
  if (problem_.dt < kShortestDt || problem_.dt > kLongestDt) {
    Fail({}, "dt must be a positive time in seconds, from {} to {}, not {}", kShortestDt,
         kLongestDt, problem_.dt);
  }
}

void Reader::ReadHorizon() {
  RequireFirst("horizon", keyword_.span);
  tokens_.Accept("=");
  problem_.horizon = ReadCount("the horizon, a count of steps,", kMaxHorizon);
}

void Reader::ReadIntegrator() {
  RequireFirst("integrator", keyword_.span);
  tokens_.Accept("=");
  static const auto& integrators =
      *new std::map<std::string, Integrator>{{"rk4", Integrator::kRk4},
                                             {"euler", Integrator::kEuler},
                                             {"implicitfast", Integrator::kImplicitFast}};
  CheckBeforeMechanismEnd();
  const Token& name = tokens_.ExpectName("'rk4' or 'euler'");
  if (!integrators.contains(name.text)) {
    Fail(name.span,
         "unknown integrator '{}'; choose 'rk4' or 'euler', or for a mechanism 'implicitfast'",
         name.text);
  }
  integrator_ = integrators.at(name.text);
  if (tokens_.Accept("substeps")) problem_.substeps = ReadCount("substeps", kMaxSubsteps);
}

void Reader::ReadOption() {
  const Token& name = tokens_.ExpectName("the name of an option");
  RequireFirst("option " + name.text, name.span);
  tokens_.Expect("=");

  // A word, or a seed of 64 bits, is taken as written; the rest is worked out.
  std::string value;
  const Token& first = tokens_.Peek();
  const bool plain =
      first.kind == Token::Kind::kName
          ? scope_.Find(first.text) == nullptr && first.text != "pi" && first.text != "dt"
          : first.text.find_first_not_of("0123456789") == std::string::npos;
  if (plain && first.kind != Token::Kind::kEnd && tokens_.Peek(1).kind == Token::Kind::kEnd) {
    last_operand_ = first.span;
    value = tokens_.Take().text;
  } else {
    std::vector<double> numbers;
    for (const NodeId node : ReadOperand(0, "an option").value.nodes)
      numbers.push_back(problem_.graph[node].value);
    value = fmt::format("{}", fmt::join(numbers, ", "));
  }
  if (const absl::Status status = SetOption(problem_.options, name.text, value); !status.ok()) {
    Fail(tokens_.Since(name.span), "{}", std::string(status.message()));
  }
  problem_.places.push_back(
      {"option " + name.text, source_.Place(last_operand_), source_.Excerpt(last_operand_)});
}

}  // namespace trmpc
