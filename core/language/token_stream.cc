#include "core/language/token_stream.h"

#include <algorithm>

#include "core/base/spelling.h"

namespace trmpc {

const Token& TokenStream::Peek(int ahead) const {
  return tokens_[std::min(place_ + ahead, tokens_.size() - 1)];
}

const Token& TokenStream::Take() {
  const Token& token = Peek();
  if (token.kind != Token::Kind::kEnd) ++place_;
  return token;
}

bool TokenStream::Accept(std::string_view text) {
  if (!Sees(text)) return false;
  Take();
  return true;
}

void TokenStream::Expect(std::string_view text) {
  if (!Accept(text)) FailExpected(Quote(text));
}

const Token& TokenStream::ExpectName(std::string_view what) {
  if (Peek().kind != Token::Kind::kName) FailExpected(what);
  for (const std::string_view word : {"and", "or", "not", "if", "else", "for", "in"}) {
    if (Sees(word)) Fail(Peek().span, "'{}' is an operator and cannot be a name", word);
  }
  return Take();
}

void TokenStream::ExpectEnd() const {
  if (Peek().kind != Token::Kind::kEnd) FailExpected("the end of the line");
}

void TokenStream::FailExpected(std::string_view what) const {
  const Token& found = Peek();
  if (found.kind == Token::Kind::kEnd) {
    Fail(found.span,
         "expected {}, but the line ends; a line continues only while a bracket is open", what);
  }
  const bool after_number = place_ > 0 && tokens_[place_ - 1].kind == Token::Kind::kNumber;
  const char* hint = "";
  if (found.text == "=") hint = "; to compare, write '=='";
  if (after_number && (found.kind == Token::Kind::kName || found.text == "(")) {
    hint = "; to multiply, write '*' (the only unit is 'deg')";
  }
  Fail(found.span, "expected {}, but found {}{}", what, Quote(found.text), hint);
}

bool TokenStream::IsDecimalComma(size_t i) const {
  if (i == 0 || i >= tokens_.size() || tokens_[i].text != ",") return false;
  const Token &whole = tokens_[i - 1], &fraction = tokens_[i + 1];
  return whole.kind == Token::Kind::kNumber && fraction.kind == Token::Kind::kNumber &&
         whole.text.find_first_of(".e") == std::string::npos &&
         fraction.text.find('.') == std::string::npos && whole.span.end + 1 == fraction.span.begin;
}

std::string TokenStream::DecimalCommaHint() const {
  for (size_t i = 0; i < tokens_.size(); ++i) {
    if (!IsDecimalComma(i)) continue;
    return fmt::format("; if '{0},{1}' has a decimal comma, write {0}.{1}",
                       tokens_[i - 1].text.substr(0, 20), tokens_[i + 1].text.substr(0, 20));
  }
  return "";
}

}  // namespace trmpc
