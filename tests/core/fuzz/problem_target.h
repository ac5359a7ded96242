#pragma once

#include <absl/status/status.h>

#include <string_view>

namespace trmpc::testing {

// Takes any bytes down the whole road: text, graph, kernels, and two steps in the scene. A refusal
// is fine. The result is an error only if a promise is broken.
absl::Status TryProblemText(std::string_view bytes);

}  // namespace trmpc::testing
