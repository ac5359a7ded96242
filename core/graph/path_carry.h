#pragma once

#include <optional>

#include "core/graph/path_index.h"

namespace trmpc {

// The arc length on `to` that stands for `arc` on `from`, with its laps, when `to` is that path
// again but moved, trimmed, extended or otherwise spaced. Nothing if it is another path.
//
// Of the passes of `to` near the old place, it is the one that runs most like `from` ahead of that
// place and behind it. The shapes are compared at every scale, so that no unit of length matters.
std::optional<double> CarryOver(const PathIndex& from, double arc, const PathIndex& to);

}  // namespace trmpc
