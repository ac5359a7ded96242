#pragma once

#include <span>
#include <vector>

#include "core/graph/flow.h"

namespace trmpc {

// A flow cut into short sections. Within one, values stay in registers; each value that outlives
// its section has a stack slot.
struct Sections {
  Sections(const Graph& graph, const Flow& flow);

  struct Section {
    const Flow::Block* block;
    std::span<const Flow::Step> steps;
  };
  static constexpr int kNone = -1;

  std::vector<Section> sections;
  std::vector<int> slots;  // For each value, or kNone
  // For each value that decides a jump: where it is noted whether it holds in any lane. Else kNone.
  std::vector<int> flags;
  int slot_count = 0;
  int flag_count = 0;
};

}  // namespace trmpc
