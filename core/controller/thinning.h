#pragma once

#include <cstdint>

#include "trmpc/values.h"

namespace trmpc {

// A map of about `most_cells` at most, for a picture. Each cell is the highest of those that it
// covers, so that thin walls stay.
Grid Thinned(const Grid& grid, int64_t most_cells);

// Every so many points, and the last.
Path Thinned(const Path& path, int64_t most_points);

}  // namespace trmpc
