#pragma once

#include <absl/status/statusor.h>

#include <string>
#include <vector>

#include "cli/simulation/trial.h"

namespace trmpc::cli {

struct Method {
  std::string label;
  std::vector<Setting> settings;
};

// Each method at each value of one axis: the lines and the x axis of a plot. Cell i is method
// i / values.size() at value i % values.size().
struct Experiment {
  int cell_count() const { return methods.size() * values.size(); }
  const Method& method(int cell) const { return methods[cell / values.size()]; }
  const std::string& value(int cell) const { return values[cell % values.size()]; }

  // Refuses a name that is set twice, since one of its values would be ignored.
  absl::StatusOr<Trial> TrialOf(int cell) const;

  // The cell that this one is first compared with: the same method at `baseline_value` if that is
  // set, else the first method at the same value.
  int BaselineOf(int cell) const;

  std::string name;
  Trial trial;
  std::vector<Setting> fixed;
  std::vector<Method> methods;
  std::string axis;  // Empty when only methods are compared, with one empty value
  std::vector<std::string> values;
  std::string baseline_value;
  std::vector<std::string> plots = {"cost", "smoothness"};  // Or "success", "solve_us"
};

// The experiment of the --grid and --method flags.
absl::StatusOr<Experiment> GridExperiment(const Trial& trial, const std::vector<std::string>& grids,
                                          const std::vector<std::string>& methods);

// Those of the paper's experiments that `names` lists, on each trial's problem. Without names,
// those of its first version.
absl::StatusOr<std::vector<Experiment>> PaperExperiments(const std::vector<Trial>& trials,
                                                         const std::vector<std::string>& names);

}  // namespace trmpc::cli
