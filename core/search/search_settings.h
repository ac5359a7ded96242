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
};

// Under `auto`, how far the entropy may fall below its first value, in nats a dimension.
inline constexpr double kAutoEntropyDrop = 3;

}  // namespace trmpc
