#pragma once

#include <span>
#include <string>
#include <vector>

#include "core/graph/problem.h"
#include "core/language/warnings.h"

namespace trmpc {

struct Warning {
  Span span;
  std::string message;
};

// Finds each `require` that is not a condition, whose violation shows a plan no way back, or that
// reads a map only at the steps.
std::vector<Warning> FindWeakRequires(const Problem& problem,
                                      std::span<const WrittenRequire> written);

}  // namespace trmpc
