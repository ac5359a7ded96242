#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/language/source_text.h"

namespace trmpc {

struct Token {
  enum class Kind { kName, kNumber, kSymbol, kEnd };
  Kind kind = Kind::kEnd;
  std::string text;  // A symbol in its plain spelling: "-" for a typeset minus, "^" for "**"
  Span span;
  double number = 0;
};

// Cuts text into statements: lines, joined while a bracket is open.
class Lexer {
 public:
  explicit Lexer(const SourceText& source) : source_(source), text_(source.text()) {}

  // The next statement's tokens, closed by a kEnd token; empty when the text is over.
  std::vector<Token> NextStatement();

 private:
  struct Character {
    int code;
    int bytes;
  };

  Character Peek() const;
  void SkipBlanks();
  Token ReadToken();
  Token ReadName();
  Token ReadNumber();
  void MatchBracket(const Token& token, std::vector<Token>& open) const;

  const SourceText& source_;
  std::string_view text_;
  int place_ = 0;
};

}  // namespace trmpc
