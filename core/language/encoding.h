#pragma once

#include <string>
#include <string_view>

namespace trmpc {

// Valid UTF-8 with '\n' line ends, from UTF-8, UTF-16 or UTF-32 with or without a byte-order mark.
// A byte that is not UTF-8 is read as Windows-1252.
std::string DecodeText(std::string_view bytes);

}  // namespace trmpc
