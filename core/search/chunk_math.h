#pragma once

#include <span>

#include "core/plans/envelope.h"

namespace trmpc {

// Up to 128 plans side by side, as in a Batch. These loops work on whole registers, so they also
// touch the padding after `count`.
struct Chunk {
  double* rows;
  int stride;
  int count;
};

// Stretches noise of `knots` rows a control to `horizon` rows a control, by straight lines.
void InterpolateKnots(const Chunk& chunk, int controls, int knots, int horizon);

// Turns noise into mean + sigma * noise, clipped to the envelope.
void SpreadAndClip(const Chunk& chunk, const double* mean, const double* sigma,
                   const Envelope& envelope);

// For each row, the weighted sums of (value - mean) and of its square. The padding's weights are 0.
void WeighMoments(const Chunk& chunk, const double* weights, std::span<const double> mean,
                  double* first, double* second);

}  // namespace trmpc
