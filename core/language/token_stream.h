#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/language/lexer.h"

namespace trmpc {

// A cursor over one statement. Words and symbols are both matched by their text.
class TokenStream {
 public:
  explicit TokenStream(std::vector<Token> tokens) : tokens_(std::move(tokens)) {}

  // Past the end there is always the kEnd token.
  const Token& Peek(int ahead = 0) const;
  const Token& Take();
  const Token& last() const { return tokens_[place_ - 1]; }
  bool Sees(std::string_view text) const { return Peek().text == text; }
  bool Accept(std::string_view text);
  void Expect(std::string_view text);
  const Token& ExpectName(std::string_view what);
  void ExpectEnd() const;
  [[noreturn]] void FailExpected(std::string_view what) const;

  // From the start of `first` to the end of the last token taken.
  Span Since(Span first) const { return {first.begin, tokens_[place_ - 1].span.end}; }

  // Whether the next token is a comma with digits hard against both sides, as in "0,5".
  bool SeesDecimalComma() const { return IsDecimalComma(place_); }
  // Advice about the statement's first such comma, or "".
  std::string DecimalCommaHint() const;

 private:
  bool IsDecimalComma(size_t i) const;

  std::vector<Token> tokens_;
  size_t place_ = 0;
};

}  // namespace trmpc
