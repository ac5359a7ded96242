#include "cli/simulation/trial.h"

#include <absl/strings/numbers.h>
#include <absl/strings/str_replace.h>
#include <absl/strings/str_split.h>
#include <fmt/format.h>

#include <cmath>

#include "cli/problem_flags.h"
#include "core/base/spelling.h"
#include "core/base/status.h"
#include "core/sampling/random_key.h"

namespace trmpc::cli {
namespace {

constexpr std::pair<std::string_view, double PlantOptions::*> kDisturbances[] = {
    {"param-error", &PlantOptions::param_error},
    {"noise", &PlantOptions::noise},
    {"delay", &PlantOptions::delay},
    {"jitter", &PlantOptions::jitter}};

constexpr std::pair<std::string_view, Values PlantOptions::*> kParamKinds[] = {
    {"param.", &PlantOptions::shared}, {"plant-param.", &PlantOptions::hidden}};

// Brackets only group for the eye: the plant checks the count against the param's shape.
absl::StatusOr<Array> ReadArray(std::string_view name, std::string_view text) {
  const std::string items = absl::StrReplaceAll(std::string(text), {{"[", ""}, {"]", ""}});
  Array array;
  if (text == "[]") return array;
  for (const absl::string_view item : absl::StrSplit(items, ',')) {
    if (absl::SimpleAtod(item, &array.values.emplace_back())) continue;
    return Invalid("param {} must be a number, or a list such as [0.1, 2], not {}", Quote(name),
                   Quote(text));
  }
  return array;
}

absl::StatusOr<double> ReadTime(std::string_view text) {
  double time = 0;
  if (absl::SimpleAtod(std::string(text), &time) && time >= 0 && std::isfinite(time)) return time;
  return Invalid("after '@' comes the time of the change in seconds, as in mass=1.4@2, not {}",
                 Quote(text));
}

std::string ArrayText(const Array& array) {
  const std::string items = fmt::format("{}", fmt::join(array.values, ", "));
  return array.values.size() == 1 ? items : "[" + items + "]";
}

absl::Status CheckNotInScene(const CheckedProblem& problem, const std::string& param) {
  for (const SceneItem& item : problem.problem.scenario.scene) {
    if (item.name != param) continue;
    return Invalid("param {} comes from a `scene` line of {}; change that line instead",
                   Quote(item.name), problem.info.name);
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<Trial> Trial::Create(const std::string& name, const TrialFlags& flags) {
  Trial trial{.plant = flags.plant, .seed = flags.seed};
  TRMPC_ASSIGN_OR_RETURN(const ProblemSource source, FindProblem(name));
  TRMPC_ASSIGN_OR_RETURN(trial.problem, CheckedProblem::Create(source));
  TRMPC_ASSIGN_OR_RETURN(trial.options, ParseSettings(flags.settings));
  for (const auto& [flag, texts] :
       {std::pair("param", &flags.params), std::pair("plant-param", &flags.plant_params)}) {
    for (const std::string& text : *texts) {
      TRMPC_ASSIGN_OR_RETURN(const Setting param, SplitSetting(flag, text));
      TRMPC_RETURN_IF_ERROR(trial.Set(fmt::format("{}.{}", flag, param.name), param.value));
    }
  }
  return trial;
}

absl::Status Trial::Set(std::string_view name, std::string_view value) {
  for (const auto& [known, member] : kDisturbances) {
    if (name != known) continue;
    if (absl::SimpleAtod(std::string(value), &(plant.*member))) return absl::OkStatus();
    return Invalid("{} must be a number, not {}", name, Quote(value));
  }
  for (const auto& [prefix, member] : kParamKinds) {
    if (!name.starts_with(prefix)) continue;
    const std::string param(name.substr(prefix.size()));
    const size_t at = value.find('@');
    TRMPC_ASSIGN_OR_RETURN(Array array, ReadArray(param, value.substr(0, at)));
    if (at == std::string_view::npos) {
      (plant.*member).params[param] = std::move(array);
    } else {
      TRMPC_ASSIGN_OR_RETURN(const double time, ReadTime(value.substr(at + 1)));
      plant.changes.push_back({time, member == &PlantOptions::shared, param, std::move(array)});
    }
    return CheckNotInScene(*problem, param);
  }
  return SetOption(options, name, value);
}

absl::StatusOr<std::unique_ptr<Plant>> Trial::MakePlant(int run) const {
  return Plant::Create(problem, seed, run, plant);
}

Options Trial::OptionsFor(const Plant& robot, int run) const {
  const std::optional<uint64_t> chosen = options.seed ? options.seed : problem->info.options.seed;
  return MergeOptions(options, {.seed = chosen ? MixKey(*chosen, run) : robot.solver_seed()});
}

absl::StatusOr<Setting> SplitSetting(std::string_view flag, std::string_view text) {
  const size_t sign = text.find('=');
  if (sign == std::string_view::npos || sign == 0) {
    return Invalid("--{} takes NAME=VALUE, not {}", flag, Quote(text));
  }
  return Setting{std::string(text.substr(0, sign)), std::string(text.substr(sign + 1))};
}

std::vector<Setting> ListConditions(const PlantOptions& plant) {
  std::vector<Setting> list;
  for (const auto& [prefix, member] : kParamKinds) {
    for (const auto& [name, array] : (plant.*member).params)
      list.push_back({std::string(prefix) + name, ArrayText(array)});
    for (const auto& [time, shared, name, array] : plant.changes) {
      if (shared == (member == &PlantOptions::shared))
        list.push_back({fmt::format("{}{}@{}", prefix, name, time), ArrayText(array)});
    }
  }
  for (const auto& [name, member] : kDisturbances) {
    if (plant.*member != 0) list.push_back({std::string(name), fmt::to_string(plant.*member)});
  }
  return list;
}

}  // namespace trmpc::cli
