#pragma once

#include <algorithm>
#include <cmath>

#include "core/plans/command_history.h"

namespace trmpc {

// The time from one state to the next, in pieces of about dt, and the commands that acted in each.
struct PastStep {
  int pieces() const {
    constexpr double kStretch = 0.25;  // A tick that jitters is still one piece.
    return static_cast<int>(std::clamp(std::ceil(elapsed / dt - kStretch), 1.0, 1e6));
  }
  double Start(int piece) const { return piece * dt; }
  double Length(int piece) const { return piece + 1 < pieces() ? dt : elapsed - Start(piece); }

  double Acting(int piece, int control, double delay) const {
    const double ago = elapsed - Start(piece) + delay;
    return history.Mean(control, ago, ago - Length(piece));
  }
  double Previous(int piece, int control, double delay) const {
    const double ago = elapsed - Start(piece) + delay;
    return history.Mean(control, ago + dt, ago);
  }

  const CommandHistory& history;
  double dt;
  double time;  // The problem's, at the first of the two states
  double elapsed;
};

}  // namespace trmpc
