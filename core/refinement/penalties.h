#pragma once

namespace trmpc {

// The weights of what refinement minimises besides the cost.
struct Penalties {
  double barrier = 0;  // Of the constraints' barrier
  double leap = 0;     // See smoothing.h.
};

}  // namespace trmpc
