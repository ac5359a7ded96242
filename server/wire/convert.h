#pragma once

#include <absl/status/statusor.h>

#include "trmpc/controller.h"
#include "trmpc/v1/trmpc.pb.h"

// Between the wire's messages and the core's types.
namespace trmpc::server {

absl::StatusOr<ProblemSource> FromWire(const v1::Problem& problem);
absl::StatusOr<Options> FromWire(const v1::Options& options);

// Empties `values`, so that a large map is not held twice.
absl::StatusOr<Values> TakeValues(v1::Values& values);

// The result points into `step`.
StepInput FromWire(const v1::StepRequest& step);

void ToWire(const Options& options, v1::Options& out);
void ToWire(const Values& values, v1::Values& out);
void ToWire(const ProblemInfo& info, v1::ProblemInfo& out);
void ToWire(const Plan& plan, v1::Plan& out);
void ToWire(const StepResult& result, v1::StepResponse& out);

}  // namespace trmpc::server
