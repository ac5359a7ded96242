#pragma once

#include <span>

#include "trmpc/model.h"
#include "trmpc/options.h"

namespace trmpc {

// A preset's value for each option. Some follow from what the user has `chosen`.

// Algorithm 1 of the paper. These values never change.
Options PaperPreset(const Options& chosen, const ModelShape& shape);

// The best that we know. docs/method.md has the reasons.
Options AutoPreset(const Options& chosen, const ModelShape& shape);

// The first standard deviation of a control for which nobody has chosen one. `planned` are its
// values in the present plan, if there is one.
double DefaultSigma(const ControlLimits& limits, const ModelShape& shape, bool automatic,
                    std::span<const double> planned);

}  // namespace trmpc
