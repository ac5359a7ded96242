#pragma once

#include <absl/status/status.h>
#include <absl/status/statusor.h>
#include <fmt/core.h>

#include <utility>

namespace trmpc {

template <typename... Args>
absl::Status Invalid(fmt::format_string<Args...> format, Args&&... args) {
  return absl::InvalidArgumentError(fmt::format(format, std::forward<Args>(args)...));
}

template <typename... Args>
absl::Status TooLarge(fmt::format_string<Args...> format, Args&&... args) {
  return absl::ResourceExhaustedError(fmt::format(format, std::forward<Args>(args)...));
}

inline const absl::Status& StatusOf(const absl::Status& status) { return status; }
template <typename T>
const absl::Status& StatusOf(const absl::StatusOr<T>& result) {
  return result.status();
}

}  // namespace trmpc

#define TRMPC_RETURN_IF_ERROR(expression)                             \
  do {                                                                \
    if (absl::Status error = (expression); !error.ok()) return error; \
  } while (false)

#define TRMPC_JOIN_TOKENS(a, b) a##b
#define TRMPC_JOIN(a, b) TRMPC_JOIN_TOKENS(a, b)

#define TRMPC_ASSIGN_OR_RETURN(target, expression)                                      \
  auto TRMPC_JOIN(result, __LINE__) = (expression);                                     \
  if (!TRMPC_JOIN(result, __LINE__).ok()) return TRMPC_JOIN(result, __LINE__).status(); \
  target = *std::move(TRMPC_JOIN(result, __LINE__))
