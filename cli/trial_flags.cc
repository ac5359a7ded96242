#include "cli/trial_flags.h"

#include <absl/strings/numbers.h>

namespace trmpc::cli {
namespace {

// CLI11 would wrap -1 around, and read 010 as octal.
std::string CheckSeed(std::string& text) {
  uint64_t seed = 0;
  if (!absl::SimpleAtoi(text, &seed))
    return "must be a whole number from 0 to 2^64 - 1, not " + text;
  text = std::to_string(seed);
  return "";
}

}  // namespace

CLI::Option* AddRepeatedFlag(CLI::App& command, const char* name, std::vector<std::string>& values,
                             const char* form, const char* help) {
  return command.add_option(name, values, help)->allow_extra_args(false)->type_name(form);
}

void AddTrialFlags(CLI::App& command, TrialFlags& flags) {
  command.add_option("--runs", flags.runs, "Runs, each with a start of its own")
      ->capture_default_str()
      ->check(Between(1, 100'000));
  command.add_option("--seed", flags.seed, "Of starts, scenes and disturbances")
      ->capture_default_str()
      ->transform(CLI::Validator(CheckSeed, ""));
  command.add_option("--steps", flags.plant.steps, "Ticks in a run. Default: the problem's")
      ->check(Between(1, 10'000'000));
  AddRepeatedFlag(command, "--set", flags.settings, "NAME=VALUE", "A solver option");
  AddRepeatedFlag(command, "--param", flags.params, "NAME=VALUE",
                  "A param, for controller and robot");
  command.add_option("--parallel", flags.parallel, "Runs side by side. Default: one a core")
      ->check(Between(1, 1024));

  CLI::App& group = *command.add_option_group("What the controller does not know");
  AddRepeatedFlag(group, "--plant-param", flags.plant_params, "NAME=VALUE",
                  "A param of the robot's dynamics; with VALUE@SECONDS from then on");
  PlantOptions& plant = flags.plant;
  group
      .add_option("--param-error", plant.param_error,
                  "Each param of the dynamics is off by this share")
      ->check(Between(0, 1));
  group.add_option("--noise", plant.noise, "Standard deviation of each measured state")
      ->check(Between(0, 1e9));
  group.add_option("--delay", plant.delay, "Seconds, on top of the declared delays")
      ->check(Between(0, 1e9));
  group.add_option("--jitter", plant.jitter, "Each tick is up to this share shorter or longer")
      ->check(Between(0, 1));
}

}  // namespace trmpc::cli
