#pragma once

#include <absl/status/statusor.h>

#include <string>
#include <string_view>

namespace trmpc::server {

inline constexpr size_t kSha256Bytes = 32;

// Raw bytes, not hexadecimal.
std::string Sha256(std::string_view bytes);

// 128 bits from a cryptographic generator, in hexadecimal.
absl::StatusOr<std::string> NewSecret();

}  // namespace trmpc::server
