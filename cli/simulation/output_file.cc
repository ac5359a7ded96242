#include "cli/simulation/output_file.h"

#include <unistd.h>

#include <cstdio>

#include "core/base/spelling.h"
#include "core/base/status.h"

namespace trmpc::cli {
namespace {

namespace fs = std::filesystem;

absl::Status WriteBeside(const fs::path& path, std::string_view text, bool replace) {
  const auto refuse = [&](std::string_view why) {
    return Invalid("cannot write '{}': {}", Printable(path.string()), why);
  };
  const auto last_error = [] { return std::generic_category().message(errno); };
  std::error_code error;
  const fs::path target = fs::weakly_canonical(path, error);  // A link stays a link.
  if (error) return refuse(error.message());
  if (fs::exists(target, error)) {
    if (!fs::is_regular_file(target, error)) return refuse("it is not a regular file");
    if (access(target.c_str(), W_OK) != 0) return refuse(last_error());
  }
  if (!target.has_filename()) return refuse("it names no file");

  const fs::path draft = fmt::format("{}.{}.part", target.string(), getpid());
  std::FILE* file = std::fopen(draft.c_str(), "wbx");
  if (file == nullptr) return refuse(last_error());
  bool done = std::fwrite(text.data(), 1, text.size(), file) == text.size();
  done = std::fclose(file) == 0 && done;
  if (done && replace) done = std::rename(draft.c_str(), target.c_str()) == 0;
  const absl::Status status = done ? absl::OkStatus() : refuse(last_error());
  fs::remove(draft, error);
  return status;
}

}  // namespace

absl::Status CheckWritable(const fs::path& path) { return WriteBeside(path, "", false); }

absl::Status ReplaceFile(const fs::path& path, std::string_view text) {
  return WriteBeside(path, text, true);
}

}  // namespace trmpc::cli
