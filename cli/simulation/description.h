#pragma once

#include <absl/status/status.h>

#include <string>

#include "trmpc/engine.h"

namespace trmpc::cli {

// `trmpc check`: compiles the problem, and prints what it declares.
absl::Status Describe(const std::string& problem, const EngineOptions& engine_options, bool json);

}  // namespace trmpc::cli
