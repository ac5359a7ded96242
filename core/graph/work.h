#pragma once

#include <cstdint>
#include <span>

#include "core/graph/flow.h"

namespace trmpc {

// The operations of a flow, counted in four ways. Without loops and guards they are all the same.
struct Work {
  explicit Work(const Flow& flow);
  // Of what differs between samples.
  Work(const Graph& graph, std::span<const NodeId> roots);

  int64_t written = 0;    // Each once: the size of the code
  int64_t unguarded = 0;  // The part of those that is never jumped over
  int64_t most = 0;       // If every guard holds and every loop makes its most rounds
  int64_t usual = 0;      // A guess, for robots with a few contacts at a time
};

}  // namespace trmpc
