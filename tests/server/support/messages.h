#pragma once

#include <absl/status/status.h>
#include <gmock/gmock.h>
#include <google/protobuf/text_format.h>

#include <stdexcept>
#include <string>

#include "trmpc/v1/trmpc.pb.h"

namespace trmpc::testing {

// A message from protobuf's text format.
template <typename Message = v1::ControlRequest>
Message Text(const std::string& text) {
  Message message;
  if (!google::protobuf::TextFormat::ParseFromString(text, &message)) {
    throw std::runtime_error("cannot parse " + text);
  }
  return message;
}

// Matches a ControlResponse that is an error with this absl::StatusCode, and `text` in its message.
MATCHER_P2(Refuses, code, text, "refuses with \"" + std::string(text) + "\"") {
  *result_listener << arg.ShortDebugString();
  return arg.error().code() == static_cast<int>(code) &&
         arg.error().message().find(text) != std::string::npos;
}

inline constexpr auto kInvalid = absl::StatusCode::kInvalidArgument;
inline constexpr auto kExhausted = absl::StatusCode::kResourceExhausted;
inline constexpr auto kNotFound = absl::StatusCode::kNotFound;

}  // namespace trmpc::testing
