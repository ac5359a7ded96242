#pragma once

#include <absl/status/statusor.h>

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "core/controller/plant.h"

namespace trmpc::cli {

// The flags that `simulate` and `study` share.
struct TrialFlags {
  std::vector<std::string> settings, params, plant_params;  // Each NAME=VALUE
  PlantOptions plant;
  int runs = 1;
  uint64_t seed = 0;
  int parallel = 0;  // Runs side by side; 0 for one a core
};

// A controller and the robot that it is tried on. The run's number decides the rest.
struct Trial {
  // `name` is a file or a built-in problem.
  static absl::StatusOr<Trial> Create(const std::string& name, const TrialFlags& flags);

  // `name` is a solver option, param.NAME, plant-param.NAME, param-error, noise, delay or jitter.
  absl::Status Set(std::string_view name, std::string_view value);

  absl::StatusOr<std::unique_ptr<Plant>> MakePlant(int run) const;

  // `options` with a seed of the run's own.
  Options OptionsFor(const Plant& robot, int run) const;

  std::shared_ptr<const CheckedProblem> problem;
  Options options;
  PlantOptions plant;
  uint64_t seed = 0;
};

struct Setting {
  std::string name, value;
  auto operator<=>(const Setting&) const = default;
};

// Splits NAME=VALUE. `flag` is for the error.
absl::StatusOr<Setting> SplitSetting(std::string_view flag, std::string_view text);

// Trial::Set's names and values for each way in which `plant` departs from the problem.
std::vector<Setting> ListConditions(const PlantOptions& plant);

}  // namespace trmpc::cli
