#include <absl/strings/ascii.h>

#include <set>

#include "cli/study/experiment.h"
#include "core/base/spelling.h"
#include "core/base/status.h"

namespace trmpc::cli {
namespace {

constexpr size_t kMostLines = 64;  // And values on the axis: pairs grow with the cube.

// Leaves lists such as [0.1, 2] whole, and drops empty parts.
std::vector<std::string> SplitOutsideBrackets(const std::string& text, char separator) {
  std::vector<std::string> parts;
  std::string part;
  int depth = 0;
  const auto close = [&] {
    absl::StripAsciiWhitespace(&part);
    if (!part.empty()) parts.push_back(std::exchange(part, ""));
  };
  for (const char letter : text) {
    depth += (letter == '[') - (letter == ']');
    letter == separator&& depth == 0 ? close() : part.push_back(letter);
  }
  close();
  return parts;
}

absl::Status CheckDistinct(std::string_view flag, const std::vector<std::string>& items) {
  if (items.empty() || items.size() > kMostLines) {
    return Invalid("{} needs 1 to {} values, not {}", flag, kMostLines, items.size());
  }
  std::set<std::string> seen;
  for (const std::string& item : items) {
    if (!seen.insert(item).second) return Invalid("{} has {} twice", flag, Quote(item));
  }
  return absl::OkStatus();
}

absl::StatusOr<std::vector<Method>> ReadMethods(const std::vector<std::string>& texts) {
  if (texts.empty()) return std::vector<Method>(1);
  TRMPC_RETURN_IF_ERROR(CheckDistinct("--method", texts));
  std::vector<Method> methods;
  for (const std::string& text : texts) {
    Method& method = methods.emplace_back(Method{.label = text});
    for (const std::string& part : SplitOutsideBrackets(text, ' ')) {
      TRMPC_ASSIGN_OR_RETURN(method.settings.emplace_back(), SplitSetting("method", part));
    }
  }
  return methods;
}

std::vector<Method> Cross(const std::vector<Method>& methods, const std::string& name,
                          const std::vector<std::string>& values) {
  std::vector<Method> crossed;
  for (const Method& method : methods) {
    for (const std::string& value : values) {
      Method& next = crossed.emplace_back(method);
      next.label += fmt::format("{}{}={}", next.label.empty() ? "" : " ", name, value);
      next.settings.push_back({name, value});
    }
  }
  return crossed;
}

}  // namespace

absl::StatusOr<Experiment> GridExperiment(const Trial& trial, const std::vector<std::string>& grids,
                                          const std::vector<std::string>& methods) {
  Experiment experiment{.name = "grid",
                        .trial = trial,
                        .values = {""},
                        .plots = {"cost", "smoothness", "success", "solve_us"}};
  TRMPC_ASSIGN_OR_RETURN(experiment.methods, ReadMethods(methods));
  for (const std::string& text : grids) {
    TRMPC_ASSIGN_OR_RETURN(const Setting grid, SplitSetting("grid", text));
    const std::vector<std::string> values = SplitOutsideBrackets(grid.value, ',');
    TRMPC_RETURN_IF_ERROR(CheckDistinct("--grid " + Printable(grid.name), values));
    if (experiment.axis.empty()) {
      experiment.axis = grid.name;
      experiment.values = values;
      continue;
    }
    experiment.methods = Cross(experiment.methods, grid.name, values);
    if (experiment.methods.size() > kMostLines) {
      return TooLarge("--method and each --grid after the first multiply to more than {} methods",
                      kMostLines);
    }
  }
  for (Method& method : experiment.methods) {
    if (method.label.empty()) method.label = "default";
  }
  if (experiment.methods.size() == 1) experiment.baseline_value = experiment.values.front();
  return experiment;
}

}  // namespace trmpc::cli
