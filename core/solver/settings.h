#pragma once

#include <absl/status/statusor.h>

#include <span>

#include "core/solver/presets.h"
#include "trmpc/model.h"

namespace trmpc {

// `given` wins over `defaults`, and those over the preset. An option that the update rule does not
// take is an error in `named`, what the user has just set, and is otherwise dropped: choosing
// another rule must not trip over a file's defaults. Each error begins with "option NAME".
absl::StatusOr<Settings> ResolveSettings(const Options& defaults, const Options& given,
                                         const Options& named, const ModelShape& shape,
                                         const Traits& traits = {});

// `options` without those that this update rule does not take.
Options WithoutInapplicable(const Options& options, std::string_view rule);

// Each error begins with "control NAME".
absl::Status CheckLimits(const ModelShape& shape, std::span<const ControlLimits> limits);

// Option `values` holds one value for all controls, or one for each.
inline double ForControl(std::span<const double> values, int control) {
  return values[values.size() == 1 ? 0 : control];
}

}  // namespace trmpc
