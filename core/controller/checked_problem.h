#pragma once

#include <absl/status/statusor.h>

#include <memory>
#include <vector>

#include "core/estimation/system.h"
#include "core/graph/problem.h"
#include "core/graph/program.h"
#include "core/solver/presets.h"
#include "trmpc/model.h"
#include "trmpc/problem_info.h"

namespace trmpc {

// A problem that has passed every check, with the plain programs that controllers and plants run.
// Immutable, and shared between sessions.
struct CheckedProblem {
  static absl::StatusOr<std::shared_ptr<const CheckedProblem>> Create(const ProblemSource& source);

  // The limits at these kValue inputs.
  std::vector<ControlLimits> LimitsAt(const double* values) const;
  static void ReadLimits(std::span<const double> outputs, std::span<ControlLimits> limits);
  // Likewise each control's levels, rising. The limits must have been checked.
  std::vector<std::vector<double>> LevelsAt(const double* values) const;

  // Refuses kValue inputs that a mechanism cannot have, and a state whose rotation is none.
  absl::Status CheckRules(const double* values) const;
  absl::Status CheckQuaternions(std::span<const double> state) const;

  // An error that says why, if the problem is too large for refinement.
  absl::Status CheckRefinable() const;

  // Adds the place in the text to an error that begins with "option NAME" or "control NAME".
  absl::Status Locate(const absl::Status& error) const;

  ProblemSource source;
  Problem problem;
  ProblemInfo info;
  ModelShape shape;
  Traits traits;
  estimation::System system;
  std::vector<int> needed_paths;  // Those that dynamics, costs or constraints read
  int64_t most_operations = 0;  // In a step of a rollout, where info.operations is the usual count
  bool limits_follow_estimates = false;

  Program value_rules;
  Program limits;  // The five fields of each ControlLimits
  Program levels;  // Those of each discrete control in turn
  Program next;    // The states
  Program track;   // The tracker slots
  std::vector<Program> tracked_points;
  Program stage;  // Each term, then each requirement's violation
  Program terminal;
  Program fallback;
  int scratch_size = 0;
};

// The warning for a session that samples alone.
std::string UnrefinedWarning(std::string_view reason);

}  // namespace trmpc
