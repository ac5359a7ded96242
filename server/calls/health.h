#pragma once

#include <memory>

#include "server/calls/link.h"
#include "server/sessions/service.h"

namespace trmpc::server {

// Serves Check or Watch of grpc.health.v1.Health, on the threads that serve robots: if those are
// stuck, so is the answer.
std::shared_ptr<Handler> MakeHealthCall(Service& service, std::shared_ptr<Link> link, bool watch);

}  // namespace trmpc::server
