#include "cli/simulation/rows.h"

#include <absl/strings/numbers.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace trmpc::cli {

void PrintRow(std::string_view label, const std::vector<std::string>& items) {
  constexpr size_t kWidth = 96;
  if (items.empty()) return;
  std::string line = fmt::format("  {:<13}{}", label, items.front());
  for (size_t i = 1; i < items.size(); ++i) {
    if (line.size() + items[i].size() < kWidth) {
      line += ", " + items[i];
    } else {
      fmt::print("{},\n", line);
      line = fmt::format("  {:<13}{}", "", items[i]);
    }
  }
  fmt::print("{}\n", line);
}

std::string WithShortNumbers(std::string_view text) {
  std::string shortened;
  while (!text.empty()) {
    const std::string word(text.substr(0, std::max<size_t>(1, text.find_first_of("[], "))));
    double value = 0;
    const bool is_long = word.size() > 14 && word.find('.') != std::string::npos;
    shortened += is_long && absl::SimpleAtod(word, &value) ? fmt::format("{:g}", value) : word;
    text.remove_prefix(word.size());
  }
  return shortened;
}

std::string Figure(double value) {
  const bool whole = std::abs(value) >= 1000 && std::abs(value) < 1e7;
  return whole ? fmt::format("{:.0f}", value) : fmt::format("{:.4g}", value);
}

}  // namespace trmpc::cli
