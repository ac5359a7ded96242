#include "core/base/spelling.h"

#include <absl/strings/ascii.h>
#include <fmt/format.h>
#include <utf8proc.h>

#include <algorithm>
#include <numeric>
#include <vector>

namespace trmpc {
namespace {

constexpr size_t kLongestQuote = 64;
constexpr size_t kLongestList = 20;

// Edits between two words, where swapping neighbours is one edit and case is free.
size_t EditDistance(std::string_view a, std::string_view b) {
  const auto same = [&](size_t i, size_t j) {
    return absl::ascii_tolower(a[i]) == absl::ascii_tolower(b[j]);
  };
  std::vector<size_t> older(b.size() + 1), previous(b.size() + 1), row(b.size() + 1);
  std::iota(previous.begin(), previous.end(), 0);
  for (size_t i = 1; i <= a.size(); ++i) {
    row[0] = i;
    for (size_t j = 1; j <= b.size(); ++j) {
      row[j] = std::min({previous[j] + 1, row[j - 1] + 1, previous[j - 1] + !same(i - 1, j - 1)});
      if (i > 1 && j > 1 && same(i - 1, j - 2) && same(i - 2, j - 1)) {
        row[j] = std::min(row[j], older[j - 2] + 1);
      }
    }
    std::swap(older, previous);
    std::swap(previous, row);
  }
  return previous.back();
}

}  // namespace

std::string DidYouMean(std::string_view name, std::span<const std::string> known) {
  if (name.size() > kLongestQuote) return "";
  std::vector<std::string> nearest;
  size_t bound = (name.size() + 1) / 3;
  for (const std::string& candidate : known) {
    if (candidate.size() > name.size() + bound) continue;
    const size_t distance = EditDistance(name, candidate);
    if (distance < bound) nearest.clear();
    if (distance <= bound && nearest.size() < 2) nearest.push_back(Quote(candidate));
    bound = std::min(bound, distance);
  }
  return nearest.empty() ? "" : fmt::format("; did you mean {}?", fmt::join(nearest, " or "));
}

std::string SuggestOrList(std::string_view name, std::span<const std::string> known) {
  if (known.empty()) return "; there are none";
  if (std::string hint = DidYouMean(name, known); !hint.empty()) return hint;
  return fmt::format("; choose from {}{}",
                     fmt::join(known.first(std::min(known.size(), kLongestList)), ", "),
                     known.size() > kLongestList ? ", ..." : "");
}

std::string Printable(std::string_view text) {
  std::string safe;
  while (!text.empty()) {
    utf8proc_int32_t code = 0;
    const auto length = utf8proc_iterate(reinterpret_cast<const utf8proc_uint8_t*>(text.data()),
                                         text.size(), &code);
    const utf8proc_category_t kind = length > 0 ? utf8proc_category(code) : UTF8PROC_CATEGORY_CC;
    if (kind == UTF8PROC_CATEGORY_CC || kind == UTF8PROC_CATEGORY_CF) {
      safe += fmt::format("\\x{:02x}", static_cast<unsigned char>(text.front()));
      text.remove_prefix(1);
    } else {
      safe += text.substr(0, length);
      text.remove_prefix(length);
    }
  }
  return safe;
}

std::string Quote(std::string_view text) {
  return fmt::format("'{}{}'", Printable(text.substr(0, kLongestQuote)),
                     text.size() > kLongestQuote ? "..." : "");
}

}  // namespace trmpc
