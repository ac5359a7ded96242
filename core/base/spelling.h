#pragma once

#include <span>
#include <string>
#include <string_view>

namespace trmpc {

// "; did you mean 'x'?" for the known name nearest to `name`, or "" when none is near.
std::string DidYouMean(std::string_view name, std::span<const std::string> known);

// DidYouMean, or else the first known names as a list.
std::string SuggestOrList(std::string_view name, std::span<const std::string> known);

// A user's text in quotes, cut short and with control characters and broken UTF-8 escaped, so that
// it is safe in a log, a terminal and a protobuf string.
std::string Quote(std::string_view text);

// The same escaping, without quotes or cutting.
std::string Printable(std::string_view text);

}  // namespace trmpc
