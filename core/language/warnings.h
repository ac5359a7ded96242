#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/graph/integrator.h"
#include "core/language/scope.h"

namespace trmpc {

// The elements of a `require` before they are joined, in the order of the problem's conditions.
struct WrittenRequire {
  std::span<const NodeId> nodes;
  Span span;
};

// Unused names, controls that affect nothing and weak `require` lines, each with its place in the
// text.
std::vector<std::string> FindLikelyMistakes(const Problem& problem, const Scope& scope,
                                            std::span<const StateRule> rules,
                                            std::span<const Span> control_spans,
                                            std::span<const WrittenRequire> required);

}  // namespace trmpc
