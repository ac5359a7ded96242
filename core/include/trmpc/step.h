#pragma once

#include <absl/functional/function_ref.h>

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "trmpc/problem_info.h"

namespace trmpc {

// Lends a step threads and tells it when to stop. This base runs on the caller's thread, to the
// end.
class Executor {
 public:
  virtual ~Executor() = default;

  // Runs task(0) to task(count - 1) on any threads, best with the first two first, and waits for
  // them. A task is one chunk of at most 128 samples. How they are spread never changes the result.
  virtual void ForEach(int count, absl::FunctionRef<void(int)> task) {
    for (int i = 0; i < count; ++i) task(i);
  }

  // True once the step should return the best plan so far. Asked between chunks, from any thread.
  // The first iteration always tries one chunk of new samples, and the previous plan.
  virtual bool OutOfTime() { return false; }
};

// What a controller has learnt of a param.
struct Estimate {
  std::string name;
  std::vector<double> values;
  std::vector<double> deviations;  // Standard deviations
};

struct StepInput {
  std::span<const double> state;
  // The robot's clock, in seconds from any origin. Without it, each step is dt after the last.
  std::optional<double> time;
  // The command now in force, if it is not the last one returned; rate limits count from it.
  std::span<const double> applied_control;
  // A plan to start from, a row a step from this one on; a short one holds its last row.
  std::span<const double> warm_start;
  // Forgets the plan and restarts the clock, as for a new episode. Rate limits still hold.
  bool reset = false;
  // The moment on the robot's clock from which the problem's `time` counts, from now on. Without
  // it, the first step's time. A client that reopens a lost session keeps `time` running with it.
  std::optional<double> start_time;

  bool want_controls = false;  // Only Plan::times and Plan::controls, which need no rollout
  bool want_plan = false;
  bool want_terms = false;
  bool want_diagnostics = false;

  Executor* executor = nullptr;

  // The whole plan, with its gains. A controller's first such step may compile a kernel.
  bool want_gains = false;
  // Estimates to go on from, such as a lost controller's last. A param in `values` wins over one.
  std::vector<Estimate> estimates;
  // A whole state, from which the unmeasured ones take their first guess. Without it, `state`.
  std::span<const double> state_guess;
};

enum class StepStatus {
  kOk,          // The control is the first of the best plan,
  kCutShort,    // or of the best plan found in the time given,
  kInfeasible,  // or of the least violating plan.
  kFallback,    // No plan could be used: the `fallback`, else the previous plan's next control.
};

// Row-major, a row a step. Times are on the robot's clock.
struct Plan {
  std::vector<double> times;        // horizon: when to send each row of `controls`
  std::vector<double> controls;     // horizon x controls
  std::vector<double> state_times;  // horizon + 1: `times` plus the shortest delay
  std::vector<double> states;       // (horizon + 1) x states

  // With want_gains. Row k of `controls`, plus matrix k times the state's offset from row k of
  // `expected_states`, steers back to the plan.
  std::vector<double> gains;            // horizon x controls x states
  std::vector<double> expected_states;  // At `times`, and dt later; without a delay, `states`
  std::vector<ControlInfo> limits;      // Those in force
};

// The solver's health in one iteration. Entropies and divergences are in nats.
struct IterationDiagnostics {
  double eta = 0;    // Multiplier of the KL bound; the temperature under mppi
  double alpha = 0;  // Multiplier of the entropy bound
  double kl = 0;
  double entropy = 0;
  double effective_samples = 0;
  double best_cost = 0;
  bool entropy_out_of_reach = false;
};

struct StepResult {
  StepStatus status = StepStatus::kOk;
  std::vector<double> control;  // Always finite and inside its limits
  double cost = 0;              // Of the plan; NaN with kFallback
  double time = 0;              // This step's time on the robot's clock
  std::string reason;           // Why the status is kInfeasible or kFallback
  std::string violated;         // With kInfeasible: the `require` that is broken most
  std::string warning;          // Something that the user should mend; the control is usable

  // Filled on request, and empty otherwise.
  Plan plan;
  std::vector<double> terms;  // Cost per named term over the plan, in ProblemInfo's order
  std::vector<IterationDiagnostics> iterations;

  std::vector<Estimate> estimates;       // What the step planned with, for each `estimate`
  std::vector<double> filtered_state;    // What it planned from, if the problem has a `noise`
  std::vector<double> state_deviations;  // Of that
  std::string mismatch;                  // A state that keeps departing from the model, or ""
};

}  // namespace trmpc
