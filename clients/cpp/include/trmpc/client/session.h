#pragma once

#include <absl/status/statusor.h>

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "trmpc/client/problem.h"
#include "trmpc/client/values.h"

namespace trmpc::client {

// Times are in seconds.
struct StepOptions {
  // The robot's clock, from any origin. Without it, each step is dt after the last.
  std::optional<double> time;
  // From the step's arrival until the server returns its best plan so far. 0: no limit.
  double time_budget = 0;
  // How long this call may block. Default: the connection's timeout.
  std::optional<double> timeout;

  Values values;
  Options options;  // Changing one keeps the plan, but can take a compile.

  std::span<const double> applied_control;  // The command in force, if not the last one returned
  std::span<const double> warm_start;       // A plan to start from, a row a step
  bool reset = false;                       // A new episode: forgets the plan, restarts the clock.

  bool want_plan = false;  // Predicted states too; the planned controls always come.
  bool want_terms = false;
  bool want_diagnostics = false;
  bool want_gains = false;  // The whole plan, with what SteeredControl needs
};

enum class StepStatus {
  kOk = 1,      // The control is the first of the best plan,
  kCutShort,    // or of the best plan found within the time budget,
  kInfeasible,  // or of the least violating plan.
  kFallback,    // No plan could be used.
};

// "OK", "CUT_SHORT", "INFEASIBLE" or "FALLBACK".
std::string_view StatusName(StepStatus status);

// Row-major, a row a step, with times on the robot's clock.
struct Plan {
  std::vector<double> times, controls;
  std::vector<double> state_times, states;  // With `want_plan`
  // With `want_gains`: controls x states for each of `times`, and the states expected then and
  // after
  std::vector<double> gains, expected_states;
};

// What the session has learnt of a param.
struct Estimate {
  std::vector<double> values;
  std::vector<double> deviations;  // Standard deviations
};

// The solver's health in one iteration; trmpc.v1.Iteration describes each member.
struct Iteration {
  double eta = 0, alpha = 0, kl = 0, entropy = 0, effective_samples = 0, best_cost = 0;
  bool entropy_out_of_reach = false;
};

struct Reply {
  std::vector<double> control;  // Always finite and inside its limits
  StepStatus status = StepStatus::kOk;
  double cost = 0;        // Of the plan; NaN with kFallback
  double time = 0;        // This step's time on the robot's clock
  double solve_time = 0;  // Seconds in the solver,
  double queue_time = 0;  // and at the server before it
  std::string reason;     // Why the status is kInfeasible or kFallback
  std::string violated;   // With kInfeasible: the `require` that is broken most
  std::string warning;    // Something to mend; the control is usable.
  Plan plan;
  std::vector<double> terms;          // With `want_terms`, in the order of ProblemInfo::terms
  std::vector<Iteration> iterations;  // With `want_diagnostics`

  std::map<std::string, Estimate> estimates;  // What the step planned with, for each `estimate`
  std::vector<double> filtered_state;         // What it planned from, if the problem has a `noise`
  std::vector<double> state_deviations;       // Of that
  std::string mismatch;                       // A state that keeps departing from the model, or ""
};

// How often a session has found a server again.
struct Reconnects {
  int64_t resumed = 0;      // The server still had it: nothing was lost.
  int64_t handed_over = 0;  // From a stopping server's checkpoint: nothing was lost.
  int64_t reopened = 0;     // Rebuilt from the problem, the live values and the last plan
};

// Whether a call failed only in that no answer came in time: DEADLINE_EXCEEDED or UNAVAILABLE.
bool IsNoAnswer(const absl::Status& status);

class Line;

// One robot's controller on a server. When the stream breaks, calls reconnect for as long as their
// timeout allows, and the next call goes on from there. Use it from one thread at a time.
class Session {
 public:
  explicit Session(std::unique_ptr<Line> line);
  Session(Session&& other) noexcept;
  Session& operator=(Session&& other) noexcept;
  ~Session();  // Ends the session on the server, which takes one round trip and at most a second.

  // After an error for which IsNoAnswer holds, follow PlannedControl and step again at the next
  // tick; the step's values and options are still delivered. Any other error means that the step
  // was refused and has changed nothing.
  absl::StatusOr<Reply> Step(std::span<const double> state, StepOptions options = {});

  // Step in two halves, for a thread that has other work or other robots. BeginStep does not wait,
  // and ignores `options.timeout`. FinishStep may be called again while it gives no answer; any
  // other call treats the step as timed out.
  absl::Status BeginStep(std::span<const double> state, StepOptions options = {});
  absl::StatusOr<Reply> FinishStep(std::optional<double> timeout = {});

  // Changes values and options between steps. Errors are as for Step.
  absl::Status Update(Values values, const Options& options = {});

  // What the newest plan commands at `time` on the robot's clock; by default at the last step's
  // time, answered or not. Nothing when there is no plan or it has run out: stop the robot.
  std::optional<std::vector<double>> PlannedControl(std::optional<double> time = {}) const;

  // PlannedControl with the plan's feedback on the robot's `state` at that time, inside the limits.
  // The step needs `want_gains`, and the next one tells the server that this control has acted.
  // OUT_OF_RANGE when there is no plan or it has run out: stop the robot.
  absl::StatusOr<std::vector<double>> SteeredControl(std::span<const double> state,
                                                     std::optional<double> time = {});

  // The time of the step that the newest plan answers. A reply that comes late also renews the
  // plan.
  std::optional<double> plan_time() const;

  // A checkpoint for Client::Restore.
  absl::StatusOr<std::string> Save();

  const ProblemInfo& problem() const;
  const OptionTexts& options() const;  // Those in force
  const std::string& server_version() const;
  const Reconnects& reconnects() const;

 private:
  friend class Client;

  std::unique_ptr<Line> line_;
};

}  // namespace trmpc::client
