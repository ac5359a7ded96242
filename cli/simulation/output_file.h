#pragma once

#include <absl/status/status.h>

#include <filesystem>
#include <string_view>

namespace trmpc::cli {

// The error that ReplaceFile would give, short of a full disk. Leaves nothing behind.
absl::Status CheckWritable(const std::filesystem::path& path);

// Writes beside `path` and renames, so that a failure leaves an earlier file whole.
absl::Status ReplaceFile(const std::filesystem::path& path, std::string_view text);

}  // namespace trmpc::cli
