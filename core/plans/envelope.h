#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "core/plans/command_history.h"
#include "trmpc/model.h"

namespace trmpc {

// The plans that are allowed in this step. A plan holds controls as they act, with element
// control * horizon + step, and begins when the quickest control's command takes effect.
class Envelope {
 public:
  struct Control {
    double lower = 0;
    double upper = 0;
    double fall = 0;  // The most change from one step to the next; `fall` is not positive.
    double rise = 0;
    // A slower control is still ruled by commands already sent for this many steps.
    int first_free = 0;
    double first_lower = 0;  // What the command now to be sent may be
    double first_upper = 0;
    double inverse_range = 0;        // 0 when it is frozen, discrete or unbounded
    bool frozen = false;             // Its sigma is 0, or its bounds leave no room.
    std::span<const double> levels;  // The values of a discrete control, rising

    bool switches() const { return !frozen && !levels.empty(); }
    double NearestLevel(double value) const;
  };
  struct Interval {
    double lower;
    double upper;
  };

  explicit Envelope(const ModelShape& shape);

  // `elapsed` is the time since the last command.
  void Update(const Model& model, std::span<const double> sigma, const CommandHistory& history,
              double elapsed);

  // What `control` may be at `step`, after `previous`. When a rate limit and a bound disagree, as
  // after the bound has moved, the bound wins.
  Interval At(int control, int step, double previous) const {
    const Control& c = controls_[control];
    if (step < c.first_free)
      return {pinned_[control * horizon_ + step], pinned_[control * horizon_ + step]};
    if (step == c.first_free) return {c.first_lower, c.first_upper};
    return {std::clamp(previous + c.fall, c.lower, c.upper),
            std::clamp(previous + c.rise, c.lower, c.upper)};
  }

  void Clip(std::span<double> plan) const;

  std::span<const Control> controls() const { return controls_; }
  int horizon() const { return horizon_; }
  double shortest_delay() const { return shortest_delay_; }

 private:
  int horizon_;
  double dt_;
  double shortest_delay_ = 0;
  std::vector<Control> controls_;
  std::vector<double> pinned_;
};

// Whether a control's range is so many times the size of its values that it only stands in for no
// bound, and says nothing of that size.
inline bool StandsInForNoBound(double range, double size) {
  return range > 1e5 * std::max(size, 1.0);
}

// Moves a plan `steps` ahead, also by a fraction. Its last control holds.
void ShiftPlan(std::span<double> plan, int horizon, double steps);

}  // namespace trmpc
