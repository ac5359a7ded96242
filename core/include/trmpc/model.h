#pragma once

#include <limits>
#include <span>
#include <string>
#include <vector>

namespace trmpc {

class Derivatives;  // Internal.

struct ModelShape {
  std::vector<std::string> states;  // Names, for messages
  std::vector<std::string> controls;
  int horizon = 0;
  double dt = 0;
  bool has_delays = false;       // Whether any ControlLimits::delay may ever be above 0
  bool cost_only_jumps = false;  // It has no slope by any state, so `auto` relies on samples.
};

struct ControlLimits {
  double lower = 0;  // Either bound may be infinite.
  double upper = 0;
  double rate_lower = -std::numeric_limits<double>::infinity();  // Change per second
  double rate_upper = std::numeric_limits<double>::infinity();
  double delay = 0;  // Seconds until a command acts
};

// A moment in a robot's predicted future.
struct Moment {
  std::span<const double> state;
  std::span<const double> previous_control;  // What acted up to this moment
  double time = 0;   // Of the measured state, in seconds since the first one
  double ahead = 0;  // Seconds after the measured state
};

// Plans side by side: control c of sample i at step t is controls[(c * horizon + t) * stride + i].
// Rows are aligned to 64 bytes and `stride` is a multiple of 16. Columns from `count` up to
// `stride` hold finite numbers, so SIMD code needs no tail.
struct Batch {
  const double* controls = nullptr;
  int stride = 0;
  int count = 0;
};

// All that the solver knows of a problem. Compiled problems implement it, and so can hand-written
// dynamics or a physics engine.
class Model {
 public:
  virtual ~Model() = default;

  virtual const ModelShape& shape() const = 0;

  // One for each control. They may change between steps.
  virtual std::span<const ControlLimits> limits() const = 0;

  // Called once a step with the moment at which its plans begin. The spans last through the step.
  virtual void Begin(const Moment& start) = 0;

  // For each plan, its cost, and by how much it breaks constraints; `violations` starts as 0. Both
  // have room for batch.stride numbers. A plan with either not finite is dropped. Calls for
  // different batches may overlap.
  virtual void Evaluate(const Batch& batch, double* costs, double* violations) const = 0;

  // The state `seconds` after `from`, at most dt, under `control`. `next` may be from.state.
  // Only a model with delays needs this.
  virtual void Advance(const Moment& /*from*/, std::span<const double> /*control*/,
                       double /*seconds*/, std::span<double> /*next*/) {}

  // A last look at the best plan (in a Batch's row order) before it is used. Returns why it must
  // not be, or "". When no plan had a finite cost, `cost` is NaN and the plan is the mean.
  virtual std::string Veto(std::span<const double> /*plan*/, double /*cost*/) { return ""; }

  // Writes what to command when no plan can be used. A control left NaN follows the previous plan.
  virtual void Fallback(std::span<double> /*control*/) {}

  // The only values that a discrete control may take, rising from its lower to its upper bound.
  // Such a control has no rate limit.
  virtual std::span<const double> levels(int /*control*/) const { return {}; }

  // Internal: what lets the solver refine its best plan.
  virtual Derivatives* derivatives() { return nullptr; }
};

}  // namespace trmpc
