#include "server/transport/message_buffer.h"

#include "core/base/status.h"

namespace trmpc::server {

std::string Framed(const google::protobuf::Message& message) {
  const size_t length = message.ByteSizeLong();
  std::string framed(kPrefixBytes + length, '\0');
  for (size_t i = 1; i < kPrefixBytes; ++i) framed[i] = static_cast<char>(length >> (32 - 8 * i));
  message.SerializeWithCachedSizesToArray(reinterpret_cast<uint8_t*>(&framed[kPrefixBytes]));
  return framed;
}

absl::StatusOr<std::optional<std::string>> MessageBuffer::Take(size_t largest) {
  awaited_ = 0;
  if (size() >= kPrefixBytes) {
    if (bytes_[start_] != 0) {
      return absl::UnimplementedError("trmpc takes no compressed messages; switch compression off");
    }
    size_t length = 0;
    for (size_t i = 1; i < kPrefixBytes; ++i) {
      length = length << 8 | static_cast<uint8_t>(bytes_[start_ + i]);
    }
    if (length > largest) {
      // In the words of gRPC's own servers.
      return TooLarge("Received message larger than max ({} vs. {})", length, largest);
    }
    awaited_ = kPrefixBytes + length;
  }
  if (awaited_ == 0 || size() < awaited_) {
    bytes_.erase(0, std::exchange(start_, 0));
    // With room for a frame that runs past its end, so that a large message is never copied.
    constexpr size_t kLargestFrame = 16 << 10;
    if (awaited_ > bytes_.capacity()) bytes_.reserve(awaited_ + kLargestFrame);
    return std::nullopt;
  }
  const size_t whole = std::exchange(awaited_, 0);
  // Whichever is smaller is copied: the message, or what follows it.
  if (start_ == 0 && 2 * whole > size()) {
    std::string message = bytes_.substr(whole);
    message.swap(bytes_);
    message.resize(whole);
    return message;
  }
  std::string message = bytes_.substr(std::exchange(start_, start_ + whole), whole);
  if (size() == 0) Clear();
  return message;
}

void MessageBuffer::Clear() {
  std::string().swap(bytes_);
  start_ = awaited_ = 0;
}

}  // namespace trmpc::server
