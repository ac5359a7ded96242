#include "core/language/parse.h"

#include "core/base/limits.h"
#include "core/base/status.h"
#include "core/language/reader.h"

namespace trmpc {

absl::StatusOr<Problem> ParseProblem(std::string_view name, std::string_view bytes) {
  if (bytes.size() > kMaxTextBytes) {
    return TooLarge("{}: the text has {} bytes, and the limit is {}; send large arrays as params",
                    SourceText(name, "").name(), bytes.size(), kMaxTextBytes);
  }
  const SourceText source(name, bytes);
  try {
    return Reader(source).Read();
  } catch (const SourceError& error) {
    const std::string message = source.Describe(error.span, error.message);
    return error.over_limit ? absl::ResourceExhaustedError(message)
                            : absl::InvalidArgumentError(message);
  }
}

}  // namespace trmpc
