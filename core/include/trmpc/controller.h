#pragma once

#include <absl/status/statusor.h>

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "trmpc/options.h"
#include "trmpc/problem_info.h"
#include "trmpc/step.h"
#include "trmpc/values.h"

namespace trmpc {

// All that a controller needs to go on elsewhere, with the same bits on the same build and CPU.
struct Snapshot {
  ProblemSource source;
  Options options;  // Those that the user set
  Values values;
  std::vector<uint64_t> memory;  // Opaque; it carries its own version, and Restore checks it.

  // Two things from `memory`, on the robot's clock, for opening the problem anew where that cannot
  // be read. Restore ignores them.
  std::optional<double> start_time;               // Of the problem's `time`, once a step has set it
  std::map<std::string, double> reference_times;  // Of row 0, for those that a step has started
};

// One robot's controller: a compiled problem, its live values and the solver's memory. Use it from
// one thread at a time. A call that returns an error has changed nothing.
class Controller {
 public:
  virtual ~Controller() = default;

  virtual const ProblemInfo& problem() const = 0;

  // The options in force: every one that applies is set.
  virtual const Options& options() const = 0;

  // Applies `values`, then plans from the state. The result lasts until the next call. With empty
  // `values` and status kOk or kCutShort, it allocates nothing, while no more steps run at once
  // than the machine has cores.
  virtual absl::StatusOr<const StepResult*> Step(const StepInput& input, Values values = {}) = 0;

  // The error that Step would give for this input, or for a path that `values` still lacks.
  virtual absl::Status Check(const StepInput& input, const Values& values = {}) const = 0;

  // Changes live values between steps. References count from the next step's time.
  virtual absl::Status Update(Values values) = 0;

  // Changes the options that `changes` sets, and `values` with them, and keeps the plan. It may
  // compile a kernel or fit sample points, so keep it off threads that must not wait.
  virtual absl::Status Configure(const Options& changes, Values values = {}) = 0;

  // Compiles what `want_gains` needs, which the first such step would otherwise do. A controller
  // that refines has it already.
  virtual absl::Status PrepareGains() { return absl::OkStatus(); }

  virtual Snapshot Save() const = 0;

  // What this controller holds, with the scratch memory that its steps borrow. Like controllers
  // share that, so together they take less than their sum.
  virtual int64_t memory_bytes() const = 0;

  // Operations in one full step: samples x iterations x (rollout and sampling).
  virtual int64_t work_per_step() const = 0;
};

}  // namespace trmpc
