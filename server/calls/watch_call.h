#pragma once

#include "server/calls/methods.h"

namespace trmpc::server {

// Serves any method of WatchService.
std::shared_ptr<Handler> MakeWatchCall(const Method& method, Service& service,
                                       std::shared_ptr<Link> link, std::string tenant);

}  // namespace trmpc::server
