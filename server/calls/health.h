#pragma once

#include <memory>

#include "server/calls/link.h"
#include "server/sessions/service.h"

namespace trmpc::server {

// Serves Check or Watch of grpc.health.v1.Health. gRPC's own service would answer from threads that
// sleep for up to 100 ms, and would not notice if the threads that serve robots were stuck.
std::shared_ptr<Handler> MakeHealthCall(Service& service, std::shared_ptr<Link> link, bool watch);

}  // namespace trmpc::server
