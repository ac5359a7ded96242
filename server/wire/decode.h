#pragma once

#include <absl/status/status.h>
#include <google/protobuf/message.h>

#include <string_view>

namespace trmpc::server {

// Parses a client's bytes. Unlike protobuf alone, it refuses fields that this version does not
// know, and messages that would take many times their size in memory.
absl::Status Decode(std::string_view bytes, google::protobuf::Message& message);

}  // namespace trmpc::server
