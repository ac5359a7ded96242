#pragma once

#include <absl/status/statusor.h>

#include <set>
#include <string>
#include <string_view>

#include "trmpc/controller.h"
#include "trmpc/v1/trmpc.pb.h"

namespace trmpc::server {

struct Checkpoint {
  Snapshot snapshot;
  v1::StepResponse last_step;  // So that a retried step is not applied twice after a move.
  // What an operator has changed, of which the robot may not have heard yet
  std::set<std::string> tuned_params;
  bool tuned_options = false;
};

// The format: "trmpc", one byte of version, the body's SHA-256, and the body (checkpoint.proto).
// The hash finds damage. It is no signature: a forged body is checked like any request.
std::string EncodeCheckpoint(Checkpoint checkpoint);
absl::StatusOr<Checkpoint> DecodeCheckpoint(std::string_view bytes);

// Puts the header before any body. Tests use it to reach the checks behind the hash.
std::string SealCheckpoint(std::string body);

}  // namespace trmpc::server
