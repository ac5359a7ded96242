#include "cli/simulation/closed_loop.h"

#include <algorithm>
#include <cmath>

#include "core/base/limits.h"
#include "core/base/spelling.h"
#include "core/base/status.h"

namespace trmpc::cli {
namespace {

bool Diverged(const Plant& plant) {
  return !std::ranges::all_of(plant.measured_state(),
                              [](double value) { return std::abs(value) <= kMaxMagnitude; });
}

double WorstIfNotFinite(double value) { return std::isfinite(value) ? value : INFINITY; }

}  // namespace

absl::StatusOr<Outcome> Drive(Plant& plant, AskController ask) {
  while (!plant.finished() && !Diverged(plant)) {
    TRMPC_ASSIGN_OR_RETURN(const std::span<const double> control, ask(plant.TakeValues()));
    const absl::Status status = plant.Apply(control);
    // A scene that follows the robot goes bad when the robot diverges.
    if (!status.ok() && !Diverged(plant)) return status;
  }
  const bool broke = !plant.broken().empty();
  if (Diverged(plant)) return Outcome{INFINITY, INFINITY, broke, "diverged", plant.violation()};
  Outcome outcome{WorstIfNotFinite(plant.cost()), WorstIfNotFinite(plant.smoothness()), broke};
  outcome.violation = plant.violation();
  if (broke) {
    outcome.failure = "broke require " + Quote(plant.broken());
  } else if (!plant.Succeeded()) {
    outcome.failure = "did not meet `success` at the end";
  }
  return outcome;
}

}  // namespace trmpc::cli
