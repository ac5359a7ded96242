#pragma once

#include <span>

#include "cli/simulation/json.h"
#include "trmpc/problem_info.h"
#include "trmpc/values.h"

namespace trmpc::cli {

// Nine digits halve a page, and still resolve centimetres in UTM coordinates.
Json Rounded(std::span<const double> values);

// Whether the view from above draws this param: docs/cli.md gives the names and shapes.
bool IsInScene(const ArrayInfo& param);

// What cli/pages/plane.js draws of `values`. A map is thinned to about `most_pixels`.
Json SceneItems(std::span<const ArrayInfo> params, const Values& values, int64_t most_pixels);

}  // namespace trmpc::cli
