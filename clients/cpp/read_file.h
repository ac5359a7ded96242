#pragma once

#include <absl/status/statusor.h>
#include <fmt/core.h>

#include <cstdio>
#include <cstring>
#include <memory>
#include <string>

namespace trmpc::client {

// `what` names the file's purpose in an error.
inline absl::StatusOr<std::string> ReadFile(const std::string& path, std::string_view what) {
  constexpr size_t kLargest = 64 << 20;  // Ends a read of something endless.
  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  std::string text;
  char block[1 << 14];
  while (file != nullptr && text.size() <= kLargest) {
    text.append(block, std::fread(block, 1, sizeof block, file.get()));
    if (std::ferror(file.get()) != 0) break;
    if (std::feof(file.get()) != 0) return text;
  }
  return absl::InvalidArgumentError(
      fmt::format("cannot read the {} '{}': {}", what, path,
                  std::strerror(text.size() > kLargest ? EFBIG : errno)));
}

}  // namespace trmpc::client
