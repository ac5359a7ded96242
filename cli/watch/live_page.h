#pragma once

#include <absl/status/statusor.h>

#include <memory>

#include "cli/watch/page_server.h"
#include "trmpc/client.h"

namespace trmpc::cli {

// Serves the page of `trmpc watch` for as long as the result lives, and prints its address. Fails
// if no server lets it watch now; later outages only show on the page.
absl::StatusOr<std::unique_ptr<PageServer>> ServeLivePage(const client::Connection& connection,
                                                          int port);

}  // namespace trmpc::cli
