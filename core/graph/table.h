#pragma once

#include <cstdint>

namespace trmpc {

class PathIndex;

// A table as generated code sees it. It always has an element. A map ends with a spare cell, so
// that each of its cells can be read together with the next.
struct TableView {
  const void* data = nullptr;
  int64_t last = 0;                 // The highest index
  const PathIndex* path = nullptr;  // For a path's table of segments
  int32_t columns = 0;              // A map's; 0 until one is sent
  int32_t rows = 0;
};

}  // namespace trmpc
