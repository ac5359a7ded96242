#pragma once

#include <string>
#include <vector>

#include "core/language/token_stream.h"

namespace trmpc {

// An expression as written. A run such as a + b - c is one node, so the tree is only as deep as
// the text is nested.
struct Syntax {
  enum class Kind {
    kAbsent,  // A slice's missing end, or a loop's missing `if`
    kNumber,
    kName,
    kNegate,
    kNot,
    kChain,       // parts joined from the left by their `joint`
    kComparison,  // The same, but a < b < c means a < b and b < c
    kChoice,      // condition, if true, if false
    kCall,        // name(parts)
    kIndex,       // parts[0][parts[1], ...]
    kSlice,       // from, to
    kList,
    kComprehension,  // item, then a kLoop for each `for`
    kLoop,           // for name in parts[0] if parts[1]
  };

  Kind kind = Kind::kAbsent;
  Span span;
  std::string name;
  std::string joint;  // The operator between this part and the one before it
  double number = 0;
  std::vector<Syntax> parts;
};

Syntax ParseExpression(TokenStream& tokens);

// Fails unless a call has this many arguments. `parameters` is shown in the error.
void CheckArgumentCount(const Syntax& call, std::string_view parameters, size_t least, size_t most);

// A name with optional indices, as on the left of `der`.
Syntax ParseTarget(TokenStream& tokens);

}  // namespace trmpc
