#pragma once

#include "server/calls/methods.h"

namespace trmpc::server {

// Serves any unary method of ControllerService.
std::shared_ptr<Handler> MakeUnaryCall(const Method& method, Service& service,
                                       std::shared_ptr<Link> link, std::string tenant);

}  // namespace trmpc::server
