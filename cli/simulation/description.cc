#include "cli/simulation/description.h"

#include <fmt/format.h>

#include <cmath>

#include "cli/problem_flags.h"
#include "cli/simulation/json.h"
#include "cli/simulation/rows.h"
#include "core/base/status.h"
#include "core/controller/inspector.h"
#include "core/controller/precision_probe.h"

namespace trmpc::cli {
namespace {

Json ArraysAsJson(const std::vector<ArrayInfo>& arrays) {
  Json list = Json::array();
  for (const ArrayInfo& array : arrays) {
    list.push_back({{"name", array.name},
                    {"shape", array.shape},
                    {"varying_rows", array.varying_rows},
                    {"values", array.values}});
    if (!array.lower.empty()) list.back().update({{"lower", array.lower}, {"upper", array.upper}});
  }
  return list;
}

Json ProblemAsJson(const ProblemInfo& info, const Options& in_force) {
  Json controls = Json::array();
  for (const ControlInfo& control : info.controls) {
    controls.push_back({{"name", control.name},
                        {"lower", control.lower},
                        {"upper", control.upper},
                        {"rate_lower", control.rate_lower},
                        {"rate_upper", control.rate_upper},
                        {"delay", control.delay}});
    if (!control.levels.empty()) controls.back()["levels"] = control.levels;
  }
  return {{"name", info.name},
          {"dt", info.dt},
          {"horizon", info.horizon},
          {"states", info.states},
          {"controls", controls},
          {"params", ArraysAsJson(info.params)},
          {"references", ArraysAsJson(info.references)},
          {"maps", info.maps},
          {"paths", info.paths},
          {"terms", info.terms},
          {"requirements", info.requirements},
          {"options", ObjectOf(ListOptions(info.options))},
          {"options_in_force", ObjectOf(ListOptions(in_force))},
          {"operations", info.operations},
          {"warnings", info.warnings}};
}

std::string ControlAsText(const ControlInfo& control) {
  std::string text = fmt::format("{} in [{:g}, {:g}]", control.name, control.lower, control.upper);
  if (!control.levels.empty())
    text = fmt::format("{} in {{{:g}}}", control.name, fmt::join(control.levels, ", "));
  if (std::isfinite(control.rate_lower) || std::isfinite(control.rate_upper)) {
    text += fmt::format(" rate [{:g}, {:g}]", control.rate_lower, control.rate_upper);
  }
  if (control.delay > 0) text += fmt::format(" delay {:g}", control.delay);
  return text;
}

std::vector<std::string> ArraysAsText(const std::vector<ArrayInfo>& arrays) {
  constexpr size_t kMostShown = 8;
  std::vector<std::string> texts;
  for (const ArrayInfo& array : arrays) {
    std::string& text = texts.emplace_back(array.name);
    if (array.shape.empty()) {
      text += fmt::format(" = {:g}", fmt::join(array.values, ""));
      continue;
    }
    text += fmt::format("[{}{}]", array.varying_rows ? ".." : "", fmt::join(array.shape, ", "));
    if (!array.values.empty() && array.values.size() <= kMostShown) {
      text += fmt::format(" = [{:g}]", fmt::join(array.values, ", "));
    }
  }
  return texts;
}

std::string PrecisionAdvice(double agreement) {
  return fmt::format("{}: it ranks trial plans {} float64 (correlation {:.3f}){}",
                     agreement >= kEnoughAgreement ? "would do" : "would not do",
                     agreement >= kEnoughAgreement ? "like" : "unlike", agreement,
                     agreement >= kEnoughAgreement ? "; see the option precision" : "");
}

void PrintProblem(const ProblemInfo& info, const Options& in_force,
                  std::optional<double> float32_agreement) {
  fmt::print("{}: plans {} steps of {:g} s, at {} operations a step\n", info.name, info.horizon,
             info.dt, info.operations);
  std::vector<std::string> controls;
  for (const ControlInfo& control : info.controls) controls.push_back(ControlAsText(control));
  PrintRow("states", info.states);
  PrintRow("controls", controls);
  PrintRow("params", ArraysAsText(info.params));
  PrintRow("estimated", info.estimated);
  PrintRow("references", ArraysAsText(info.references));
  PrintRow("maps", info.maps);
  PrintRow("paths", info.paths);
  PrintRow("cost terms", info.terms);
  PrintRow("requires", info.requirements);
  PrintRow("options", Assignments(ListOptions(info.options)));
  PrintRow("in force", Assignments(ListOptions(in_force)));
  if (float32_agreement) PrintRow("float32", {PrecisionAdvice(*float32_agreement)});
  for (const std::string& warning : info.warnings) fmt::print("\nwarning: {}\n", warning);
}

}  // namespace

absl::Status Describe(const std::string& problem, const EngineOptions& engine_options, bool json) {
  TRMPC_ASSIGN_OR_RETURN(const ProblemSource source, FindProblem(problem));
  TRMPC_ASSIGN_OR_RETURN(const auto engine, Engine::Create(engine_options));
  TRMPC_ASSIGN_OR_RETURN(const auto controller, engine->Open(source));
  const std::optional<double> agreement = Float32Agreement(Inspector(*controller).compiled());
  if (json) {
    Json described = ProblemAsJson(controller->problem(), controller->options());
    if (agreement) described["float32_agreement"] = *agreement;
    fmt::print("{}\n", Dump(described, 2));
  } else {
    PrintProblem(controller->problem(), controller->options(), agreement);
  }
  return absl::OkStatus();
}

}  // namespace trmpc::cli
