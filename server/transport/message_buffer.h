#pragma once

#include <absl/status/statusor.h>
#include <google/protobuf/message.h>

#include <optional>
#include <string>
#include <string_view>

// gRPC's framing: before each message stand a byte that marks compression and four bytes of length.
namespace trmpc::server {

inline constexpr size_t kPrefixBytes = 5;

std::string Framed(const google::protobuf::Message& message);

// Cuts the bytes of a stream into messages.
class MessageBuffer {
 public:
  void Add(std::string_view bytes) { bytes_.append(bytes); }

  // The next message, still with its prefix, if all of it is there. One over `largest` is refused
  // by its prefix alone.
  absl::StatusOr<std::optional<std::string>> Take(size_t largest);

  size_t size() const { return bytes_.size() - start_; }
  // The size of the message that Take last found incomplete, if its prefix was there.
  size_t awaited() const { return awaited_; }
  void Clear();

 private:
  std::string bytes_;
  size_t start_ = 0;  // What lies before has been taken.
  size_t awaited_ = 0;
};

}  // namespace trmpc::server
