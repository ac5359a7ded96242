#pragma once

#include <span>

#include "core/search/search_settings.h"
#include "trmpc/model.h"
#include "trmpc/options.h"

namespace trmpc {

// What the settings follow in a compiled problem, beyond its shape.
struct Traits {
  bool estimates = false;
  bool has_contacts = false;
  bool refinable = true;
  int64_t operations = 0;          // In a usual step of a rollout
  int64_t written_operations = 0;  // In its code
};

// A preset's value for each option. Some follow from what the user has `chosen`.

// Algorithm 1 of the paper. These values never change.
Options PaperPreset(const Options& chosen, const ModelShape& shape);

// The best that we know. docs/method.md has the reasons.
Options AutoPreset(const Options& chosen, const ModelShape& shape, const Traits& traits);

// What refinement on trial costs, as a share of the sampling's work.
double RefinementPrice(const Options& options, const ModelShape& shape, const Traits& traits);

// The first standard deviation of a control for which nobody has chosen one. `planned` are its
// values in the present plan, if there is one.
double DefaultSigma(const ControlLimits& limits, const ModelShape& shape, bool automatic,
                    std::span<const double> planned);

}  // namespace trmpc
