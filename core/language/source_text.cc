#include "core/language/source_text.h"

#include <algorithm>

#include "core/base/spelling.h"
#include "core/language/encoding.h"

namespace trmpc {
namespace {

constexpr int kExcerptMargin = 80;  // Bytes on each side: generated text can be one long line.
constexpr int kLongestName = 200;

bool ContinuesCharacter(char byte) { return (byte & 0xC0) == 0x80; }

int CountCharacters(std::string_view text) {
  return static_cast<int>(text.size() - std::ranges::count_if(text, ContinuesCharacter));
}

std::string Shown(std::string_view text) {
  std::string plain(text);
  std::ranges::replace(plain, '\t', ' ');
  return Printable(plain);
}

}  // namespace

SourceText::SourceText(std::string_view name, std::string_view bytes)
    : name_(name.empty() ? "problem" : Printable(name.substr(0, kLongestName))),
      text_(DecodeText(bytes)),
      line_starts_{0} {
  for (size_t i = 0; i < text_.size(); ++i) {
    if (text_[i] == '\n') line_starts_.push_back(static_cast<int>(i + 1));
  }
}

int SourceText::LineOf(Span span) const {
  return static_cast<int>(std::ranges::upper_bound(line_starts_, span.begin) -
                          line_starts_.begin());
}

std::string SourceText::Place(Span span) const {
  const int line = LineOf(span), start = line_starts_[line - 1];
  return fmt::format("{}:{}:{}", name_, line,
                     1 + CountCharacters(text().substr(start, span.begin - start)));
}

std::string SourceText::Excerpt(Span span) const {
  const int line_start = line_starts_[LineOf(span) - 1];
  const int line_end = static_cast<int>(std::min(text_.find('\n', span.begin), text_.size()));
  int from = std::max(line_start, span.begin - kExcerptMargin);
  int to = std::min(line_end, span.begin + kExcerptMargin);
  while (ContinuesCharacter(text_[from])) ++from;
  while (ContinuesCharacter(text_[to])) ++to;
  const auto part = [&](int begin, int end) { return Shown(text().substr(begin, end - begin)); };
  const std::string before = (from > line_start ? "..." : "") + part(from, span.begin);
  const int marked = CountCharacters(part(span.begin, std::clamp(span.end, span.begin, to)));
  return fmt::format("  {}{}{}\n  {}^{}", before, part(span.begin, to), to < line_end ? "..." : "",
                     std::string(CountCharacters(before), ' '),
                     std::string(std::max(marked - 1, 0), '~'));
}

std::string SourceText::Describe(Span span, std::string_view message) const {
  if (!span.known()) return fmt::format("{}: {}", name_, message);
  return fmt::format("{}: {}\n{}", Place(span), message, Excerpt(span));
}

}  // namespace trmpc
