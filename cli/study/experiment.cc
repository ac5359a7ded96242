#include "cli/study/experiment.h"

#include <algorithm>
#include <set>

#include "core/base/spelling.h"
#include "core/base/status.h"

namespace trmpc::cli {

absl::StatusOr<Trial> Experiment::TrialOf(int cell) const {
  std::set<std::string> taken;
  for (const auto& [option, text] : ListOptions(trial.options)) taken.insert(option);
  for (const Setting& condition : ListConditions(trial.plant)) taken.insert(condition.name);

  std::vector<Setting> settings = fixed;
  settings.insert(settings.end(), method(cell).settings.begin(), method(cell).settings.end());
  if (!axis.empty()) settings.push_back({axis, value(cell)});
  Trial changed = trial;
  for (const Setting& setting : settings) {
    if (!taken.insert(setting.name).second) {
      return Invalid("{} is set twice: the experiment already gives it a value",
                     Quote(setting.name));
    }
    TRMPC_RETURN_IF_ERROR(changed.Set(setting.name, setting.value));
  }
  return changed;
}

int Experiment::BaselineOf(int cell) const {
  const int column = cell % values.size();
  if (baseline_value.empty()) return column;
  return cell - column + (std::ranges::find(values, baseline_value) - values.begin());
}

}  // namespace trmpc::cli
