#pragma once

#include <absl/status/statusor.h>

#include "trmpc/client.h"
#include "trmpc/v1/trmpc.pb.h"

// Between the client's types and the wire's messages.
namespace trmpc::client {

void ToWire(const Problem& problem, v1::Problem& out);

absl::Status ToWire(const Options& options, v1::Options& out);

// Moves `values` into a request that has the fields `values` and `options`.
template <typename Request>
absl::Status AddChanges(Values& values, const Options& options, Request& request) {
  request.set_allocated_values(TakeMessage(values).release());
  return options.empty() ? absl::OkStatus() : ToWire(options, *request.mutable_options());
}

absl::StatusOr<v1::ControlRequest> ToWire(std::span<const double> state, StepOptions options);

OptionTexts FromWire(const v1::Options& options);
ProblemInfo FromWire(const v1::ProblemInfo& info);
Reply FromWire(const v1::StepResponse& step);
SessionInfo FromWire(const v1::SessionInfo& info);
absl::Status FromWire(const v1::Error& error);

}  // namespace trmpc::client
