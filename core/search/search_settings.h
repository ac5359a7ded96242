#pragma once

#include "trmpc/options.h"

namespace trmpc {

// Checked options with the gaps filled.
struct Settings {
  // Every option that applies is set, except those that follow the live limits when nobody has set
  // them: sigma, initial_control, and under `auto` min_entropy.
  Options options;
  bool automatic = true;  // The preset is `auto`.
  bool thrifty = false;   // And it may draw fewer samples, since nobody has asked for a number.
  // If above 0, refinement must earn its work (see Trials), which is this share of the sampling's.
  double refinement_price = 0;
};

// The passes of a refinement on trial, for a plan that meets its constraints and for one that does
// not.
inline constexpr int kTrialPasses = 2, kMendingPasses = 8;

// Under `auto`, how far the entropy may fall below its first value, in nats a dimension.
inline constexpr double kAutoEntropyDrop = 3;

}  // namespace trmpc
