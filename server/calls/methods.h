#pragma once

#include <google/protobuf/descriptor.h>

#include <memory>
#include <string>
#include <vector>

#include "server/calls/link.h"
#include "server/sessions/service.h"

namespace trmpc::server {

using Method = google::protobuf::MethodDescriptor;

// trmpc.v1.ControllerService and grpc.health.v1.Health.
std::vector<const google::protobuf::ServiceDescriptor*> ServedServices();

// By its path, such as "/trmpc.v1.ControllerService/Control". Null if it is not served.
const Method* FindMethod(std::string_view path);

// Health checks and reflection need no token: probes have none.
bool IsPublic(const Method& method);

std::shared_ptr<Handler> MakeHandler(const Method& method, Service& service,
                                     std::shared_ptr<Link> link, std::string tenant);

}  // namespace trmpc::server
