#include "core/controller/uncertainty.h"

#include <algorithm>
#include <cmath>

#include "core/base/status.h"
#include "core/controller/rotation_probe.h"
#include "core/solver/settings.h"

namespace trmpc {
namespace {

constexpr int kMostCells = 16;

absl::StatusOr<std::vector<ControlLimits>> LimitsWith(const CheckedProblem& checked,
                                                      const EstimateDecl& decl, double value) {
  std::vector<double> values = checked.problem.values;
  values[decl.slot] = value;
  values.push_back(0);  // The spare one of a table
  std::vector<ControlLimits> limits = checked.LimitsAt(values.data());
  absl::Status status = checked.CheckRules(values.data());
  status.Update(CheckLimits(checked.shape, limits));
  if (status.ok()) return limits;
  return Invalid("{}: the range of estimate {} goes too far: at {}, {}", checked.problem.name,
                 decl.name, value, std::string(status.message()));
}

// Halves the most finely cut range until there are few enough combinations.
void LimitCells(std::span<estimation::Unknown> params) {
  for (;;) {
    double cells = 1;
    for (const estimation::Unknown& param : params) cells *= param.cells;
    if (cells <= kMostCells) return;
    int& most = std::ranges::max_element(params, {}, &estimation::Unknown::cells)->cells;
    most = (most + 1) / 2;
  }
}

}  // namespace

absl::StatusOr<estimation::System> DescribeUncertainty(const CheckedProblem& checked) {
  const Problem& problem = checked.problem;
  estimation::System system{problem.dt, problem.noise, {}, FindRotations(checked)};
  system.noise.resize(problem.states.size());
  for (const EstimateDecl& decl : problem.estimates) {
    TRMPC_ASSIGN_OR_RETURN(const auto least, LimitsWith(checked, decl, decl.lower));
    TRMPC_ASSIGN_OR_RETURN(const auto most, LimitsWith(checked, decl, decl.upper));
    double steps = 1;  // Within a step, the command that acts is linear in the delay.
    for (size_t c = 0; c < least.size(); ++c)
      steps = std::max(steps, std::abs(most[c].delay - least[c].delay) / problem.dt - 1e-9);
    system.params.push_back(
        {decl.lower, decl.upper, decl.drift, static_cast<int>(std::ceil(steps))});
  }
  LimitCells(system.params);
  return system;
}

}  // namespace trmpc
