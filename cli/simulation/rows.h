#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace trmpc::cli {

// Prints `label`, then `items` with commas, wrapped between items. Prints nothing without items.
void PrintRow(std::string_view label, const std::vector<std::string>& items);

// `text` with each number that has a long fraction rounded to six digits.
std::string WithShortNumbers(std::string_view text);

// "NAME=VALUE" for each of a range of pairs.
template <typename Pairs>
std::vector<std::string> Assignments(const Pairs& pairs) {
  std::vector<std::string> texts;
  for (const auto& [name, value] : pairs) texts.push_back(name + "=" + WithShortNumbers(value));
  return texts;
}

// Four digits or more, without an exponent up to ten million.
std::string Figure(double value);

}  // namespace trmpc::cli
