#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/graph/integrator.h"
#include "core/language/scope.h"

namespace trmpc {

// Unused names, and controls that affect nothing, each with its place in the text.
std::vector<std::string> FindLikelyMistakes(const Problem& problem, const Scope& scope,
                                            std::span<const StateRule> rules,
                                            std::span<const Span> control_spans);

}  // namespace trmpc
