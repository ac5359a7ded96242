#include "core/language/lexer.h"

#include <absl/strings/ascii.h>
#include <absl/strings/numbers.h>
#include <utf8proc.h>

#include <cmath>
#include <cstdlib>
#include <memory>

#include "core/base/limits.h"
#include "core/base/spelling.h"

namespace trmpc {
namespace {

using Spelling = std::pair<std::string_view, std::string_view>;

// Habits from other languages, and what to do about them.
constexpr Spelling kForeignSymbols[] = {
    {"//", "a comment starts with '#'; for whole-number division use floor(a / b)"},
    {"/*", "a comment starts with '#'"},
    {"&", "write 'and'"},
    {"|", "write 'or', or abs(x)"},
    {";", "put each statement on a line of its own"},
    {"?", "write where(condition, a, b)"},
    {"\\", "a line continues while a bracket is open"},
    {"²", "write ^2"},
    {"³", "write ^3"},
    {"—", "write '-'"},
    {"!", "write 'not'"},
    {".", "there are no methods or modules: write sin(x), not np.sin(x)"},
    {"�", "save the file as UTF-8"},
};

constexpr Spelling kLongSymbols[] = {
    {"**", "^"}, {"<=", "<="}, {">=", ">="}, {"==", "=="}, {"!=", "!="}, {"..", ".."}, {"−", "-"},
    {"–", "-"},  {"‐", "-"},   {"‑", "-"},   {"×", "*"},   {"·", "*"},   {"⋅", "*"},   {"∗", "*"},
    {"÷", "/"},  {"≤", "<="},  {"≥", ">="},  {"≠", "!="},  {"…", ".."},  {"°", "°"},
};
constexpr std::string_view kShortSymbols = "+-*/%^@<>=,:()[]{}";
constexpr std::string_view kOpening = "([{", kClosing = ")]}";
constexpr int kDosEndOfFile = 0x1A;

bool StartsName(int code) {
  const utf8proc_category_t kind = utf8proc_category(code);
  return code == '_' || (kind >= UTF8PROC_CATEGORY_LU && kind <= UTF8PROC_CATEGORY_LO);
}

bool ContinuesName(int code) {
  const utf8proc_category_t kind = utf8proc_category(code);
  const bool subscript_digit = code >= 0x2080 && code <= 0x2089;
  return StartsName(code) || subscript_digit || kind == UTF8PROC_CATEGORY_ND ||
         kind == UTF8PROC_CATEGORY_MN || kind == UTF8PROC_CATEGORY_MC;
}

bool IsBlank(int code) {
  return code == '\t' || code == '\f' || code == kDosEndOfFile || code == 0x200B ||
         code == 0x2060 || utf8proc_category(code) == UTF8PROC_CATEGORY_ZS;
}

// An accent may be saved joined to its letter or after it.
std::string Composed(const std::string& name) {
  const std::unique_ptr<utf8proc_uint8_t, void (*)(void*)> composed(
      utf8proc_NFC(reinterpret_cast<const utf8proc_uint8_t*>(name.c_str())), std::free);
  return composed == nullptr ? name : reinterpret_cast<const char*>(composed.get());
}

}  // namespace

std::vector<Token> Lexer::NextStatement() {
  std::vector<Token> tokens, open;
  for (SkipBlanks(); place_ < text_.size(); SkipBlanks()) {
    if (text_[place_] == '\n') {
      ++place_;
      if (open.empty() && !tokens.empty()) break;
      continue;
    }
    tokens.push_back(ReadToken());
    const bool lists_values = tokens.front().text == "control";
    if (tokens.back().text == "{" && !lists_values)
      Fail(tokens.back().span, "unexpected '{{'; use ( ) to group and [ ] for arrays");
    MatchBracket(tokens.back(), open);
    if (tokens.size() > kMaxStatementTokens) {
      FailLimit(tokens.front().span, "this statement has more than {} tokens; split it with 'let'",
                kMaxStatementTokens);
    }
  }
  if (!open.empty()) Fail(open.back().span, "this '{}' is never closed", open.back().text);
  if (!tokens.empty()) {
    const int end = tokens.back().span.end;
    tokens.push_back({.span = {end, end}});
  }
  return tokens;
}

void Lexer::MatchBracket(const Token& token, std::vector<Token>& open) const {
  if (token.kind != Token::Kind::kSymbol) return;
  if (kOpening.find(token.text) != kOpening.npos) open.push_back(token);
  const size_t closing = kClosing.find(token.text);
  if (closing == kClosing.npos) return;
  if (open.empty()) Fail(token.span, "this '{}' closes nothing", token.text);
  if (open.back().text[0] != kOpening[closing]) {
    Fail(token.span, "this '{}' does not match the '{}' on line {}", token.text, open.back().text,
         source_.LineOf(open.back().span));
  }
  open.pop_back();
}

Lexer::Character Lexer::Peek() const {
  if (place_ >= text_.size()) return {0, 0};
  utf8proc_int32_t code = 0;
  const auto bytes = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(&text_[place_]),
                                      text_.size() - place_, &code);
  return {code, static_cast<int>(bytes)};
}

void Lexer::SkipBlanks() {
  while (IsBlank(Peek().code)) place_ += Peek().bytes;
  if (Peek().code == '#')
    place_ = static_cast<int>(std::min(text_.find('\n', place_), text_.size()));
}

Token Lexer::ReadToken() {
  const std::string_view rest = text_.substr(place_);
  const auto take = [&](size_t bytes, std::string_view plain) {
    const int begin = std::exchange(place_, place_ + bytes);
    return Token{Token::Kind::kSymbol, std::string(plain), {begin, place_}};
  };
  if (StartsName(Peek().code)) return ReadName();
  if (absl::ascii_isdigit(rest[0]) ||
      (rest[0] == '.' && rest.size() > 1 && absl::ascii_isdigit(rest[1]))) {
    return ReadNumber();
  }
  for (const auto& [spelling, plain] : kLongSymbols) {
    if (rest.starts_with(spelling)) return take(spelling.size(), plain);
  }
  for (const auto& [spelling, advice] : kForeignSymbols) {
    if (rest.starts_with(spelling)) {
      Fail(take(spelling.size(), "").span, "unexpected '{}'; {}", spelling, advice);
    }
  }
  if (kShortSymbols.find(rest[0]) != kShortSymbols.npos) return take(1, rest.substr(0, 1));
  const Character odd = Peek();
  Fail({place_, place_ + odd.bytes},
       "unexpected character {} (U+{:04X}); remove it, or start a comment with '#'",
       Quote(rest.substr(0, odd.bytes)), odd.code);
}

Token Lexer::ReadName() {
  const int begin = place_;
  while (ContinuesName(Peek().code)) place_ += Peek().bytes;
  const Span span{begin, place_};
  if (place_ - begin > kMaxNameBytes)
    FailLimit(span, "a name may have at most {} bytes", kMaxNameBytes);
  return {Token::Kind::kName, Composed(std::string(text_.substr(begin, place_ - begin))), span};
}

Token Lexer::ReadNumber() {
  Token token{.kind = Token::Kind::kNumber, .span = {place_, place_}};
  const auto digit_at = [&](size_t i) { return i < text_.size() && absl::ascii_isdigit(text_[i]); };
  const auto digits = [&] {
    while (digit_at(place_) || (Peek().code == '_' && digit_at(place_ + 1))) {
      if (text_[place_++] != '_') token.text += text_[place_ - 1];
    }
  };
  digits();
  if (Peek().code == '.' && !text_.substr(place_).starts_with("..")) {
    token.text += text_[place_++];
    digits();
  }
  if (Peek().code == 'e' || Peek().code == 'E') {
    for (const auto& [spelling, plain] :
         {Spelling{"", ""}, {"+", ""}, {"-", "-"}, {"−", "-"}, {"–", "-"}}) {
      if (text_.substr(place_ + 1).starts_with(spelling) &&
          digit_at(place_ + 1 + spelling.size())) {
        place_ += static_cast<int>(1 + spelling.size());
        token.text.append("e").append(plain);
        digits();
        break;
      }
    }
  }
  token.span.end = place_;
  if (!absl::SimpleAtod(token.text, &token.number) || !std::isfinite(token.number)) {
    Fail(token.span, "the number {} is too large; write 'inf' for infinity", Quote(token.text));
  }
  return token;
}

}  // namespace trmpc
