#pragma once

#include <gmock/gmock.h>

#include <stdexcept>
#include <string>
#include <utility>

#include "core/base/status.h"

namespace trmpc::testing {

// The value; an error ends the test with its message.
template <typename T>
T Must(absl::StatusOr<T> result) {
  if (!result.ok()) throw std::runtime_error(result.status().ToString());
  return *std::move(result);
}
inline void Must(const absl::Status& status) {
  if (!status.ok()) throw std::runtime_error(status.ToString());
}

// Matches a Status or StatusOr that is an error and whose message holds `text`.
MATCHER_P(FailsWith, text, "fails with \"" + std::string(text) + "\"") {
  const absl::Status& status = StatusOf(arg);
  *result_listener << status.ToString();
  return !status.ok() && std::string(status.message()).find(text) != std::string::npos;
}

}  // namespace trmpc::testing
