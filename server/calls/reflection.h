#pragma once

#include <memory>

#include "server/calls/link.h"

namespace trmpc::server {

// Serves gRPC's reflection for ServedServices, one question at a time. A call that stays silent
// for `idle_timeout` seconds is ended.
std::shared_ptr<Handler> MakeReflectionCall(std::shared_ptr<Link> link, double idle_timeout);

}  // namespace trmpc::server
