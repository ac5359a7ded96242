#include "core/language/encoding.h"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <cstdint>

namespace trmpc {
namespace {

constexpr int32_t kByteOrderMark = 0xFEFF;
constexpr int32_t kReplacement = 0xFFFD;

struct Encoding {
  int unit_bytes = 1;
  bool big_endian = false;
};

uint32_t ReadUnit(std::string_view bytes, Encoding encoding) {
  uint32_t unit = 0;
  for (int i = 0; i < encoding.unit_bytes; ++i) {
    unit = unit << 8 |
           static_cast<uint8_t>(bytes[encoding.big_endian ? i : encoding.unit_bytes - 1 - i]);
  }
  return unit;
}

// Without a mark the first character tells: a problem starts with ASCII, and never with NUL.
Encoding Detect(std::string_view bytes) {
  for (const Encoding encoding : {Encoding{4, false}, {4, true}, {2, false}, {2, true}}) {
    if (bytes.size() < encoding.unit_bytes) continue;
    const uint32_t first = ReadUnit(bytes, encoding);
    if (first == kByteOrderMark || (first > 0 && first < 0x80)) return encoding;
  }
  return {};
}

// Of 0x80..0x9F only the dash means something outside a comment; the rest equals Latin-1.
int32_t FromWindows1252(uint8_t byte) {
  return byte == 0x96 ? 0x2013 : byte < 0xA0 ? kReplacement : byte;
}

int32_t TakeCharacter(std::string_view& bytes, Encoding encoding) {
  if (encoding.unit_bytes == 1) {
    const auto* data = reinterpret_cast<const uint8_t*>(bytes.data());
    int32_t code = 0;
    const auto length = utf8proc_iterate(data, bytes.size(), &code);
    bytes.remove_prefix(std::max<int>(length, 1));
    return length > 0 ? code : FromWindows1252(data[0]);
  }
  if (bytes.size() < encoding.unit_bytes) {
    bytes = {};
    return kReplacement;
  }
  uint32_t code = ReadUnit(bytes, encoding);
  bytes.remove_prefix(encoding.unit_bytes);
  if (encoding.unit_bytes == 2 && (code & 0xFC00) == 0xD800 && bytes.size() >= 2 &&
      (ReadUnit(bytes, encoding) & 0xFC00) == 0xDC00) {
    code = 0x10000 + ((code & 0x3FF) << 10) + (ReadUnit(bytes, encoding) & 0x3FF);
    bytes.remove_prefix(2);
  }
  return utf8proc_codepoint_valid(static_cast<int32_t>(code)) ? static_cast<int32_t>(code)
                                                              : kReplacement;
}

}  // namespace

std::string DecodeText(std::string_view bytes) {
  const Encoding encoding = Detect(bytes);
  std::string text;
  text.reserve(bytes.size() / encoding.unit_bytes);
  for (int32_t previous = 0; !bytes.empty();) {
    const int32_t code = TakeCharacter(bytes, encoding);
    const bool line_end = code == '\r' || code == 0x85 || code == 0x2028 || code == 0x2029;
    if (code != kByteOrderMark && !(code == '\n' && previous == '\r')) {
      std::array<uint8_t, 4> utf8;
      const auto length = utf8proc_encode_char(line_end ? '\n' : code, utf8.data());
      text.append(utf8.begin(), utf8.begin() + length);
    }
    previous = code;
  }
  return text;
}

}  // namespace trmpc
