#include "core/solver/clock.h"

#include <cmath>
#include <limits>

namespace trmpc {

Clock::Tick Clock::Advance(std::optional<double> stamp, std::optional<double> start, bool reset) {
  Tick tick{dt_, reset || !started_};
  // Steps without stamps count from 0. A first stamp near that count goes on with it, as when a
  // client makes up for lost steps; one far from it is a clock of its own.
  constexpr double kLongestGap = 1e4;
  stamped_ |= stamp && *stamp >= stamp_ && *stamp < stamp_ + kLongestGap;
  if (stamp && stamped_) {
    tick.elapsed = *stamp - stamp_;
    // Large timestamps are coarse; a steady tick must not look like jitter.
    const double rounding = 4 * std::numeric_limits<double>::epsilon() * std::abs(*stamp);
    if (std::abs(tick.elapsed - dt_) <= rounding) tick.elapsed = dt_;
    // Going back a little is two sensors that disagree; going back further, or to where time began,
    // is a simulator that starts again.
    tick.restarted |= tick.elapsed < -dt_ || (tick.elapsed < 0 && *stamp <= origin_);
  }
  if (tick.restarted) {
    tick.elapsed = dt_;
    stamp_ = origin_ = stamp.value_or(stamped_ ? stamp_ + dt_ : 0);
  } else if (tick.elapsed < 0) {
    tick.elapsed = 0;
  } else {
    if (stamp && !stamped_) origin_ = *stamp - (time() + dt_);
    stamp_ = stamp.value_or(stamp_ + dt_);
  }
  origin_ = start.value_or(origin_);
  started_ = true;
  stamped_ |= stamp.has_value();
  return tick;
}

void Clock::Exchange(Archive& archive) {
  archive.Flag(started_);
  archive.Flag(stamped_);
  archive.Number(stamp_);
  archive.Number(origin_);
}

}  // namespace trmpc
