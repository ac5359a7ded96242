#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace trmpc {

// Bytes [begin, end) of a SourceText.
struct Span {
  int begin = -1;
  int end = -1;

  bool known() const { return begin >= 0; }
};

// Thrown inside core/language only: ParseProblem turns it into a status. Code that does not know
// where it is leaves the span unknown, and a caller fills it in.
struct SourceError {
  Span span;
  std::string message;
  bool over_limit = false;
};

template <typename... Args>
[[noreturn]] void Fail(Span span, fmt::format_string<Args...> format, Args&&... args) {
  throw SourceError{span, fmt::format(format, std::forward<Args>(args)...)};
}

template <typename... Args>
[[noreturn]] void FailLimit(Span span, fmt::format_string<Args...> format, Args&&... args) {
  throw SourceError{span, fmt::format(format, std::forward<Args>(args)...), true};
}

// A problem's text as valid UTF-8 with '\n' line ends, however it was saved.
class SourceText {
 public:
  SourceText(std::string_view name, std::string_view bytes);

  const std::string& name() const { return name_; }
  std::string_view text() const { return text_; }

  int LineOf(Span span) const;
  std::string Place(Span span) const;    // "name:line:column"
  std::string Excerpt(Span span) const;  // The line, and a mark under the span
  std::string Describe(Span span, std::string_view message) const;

 private:
  std::string name_;
  std::string text_;
  std::vector<int> line_starts_;
};

}  // namespace trmpc
