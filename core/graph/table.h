#pragma once

#include <cstdint>

namespace trmpc {

class PathIndex;

// A table as generated code sees it. It always has an element, and a map has two.
struct TableView {
  const void* data = nullptr;
  int64_t last = 0;                 // The highest index
  const PathIndex* path = nullptr;  // For a path's table of segments
};

}  // namespace trmpc
