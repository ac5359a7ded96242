#include "server/calls/methods.h"

#include "grpc/health/v1/health.pb.h"
#include "server/calls/conversation.h"
#include "server/calls/health.h"
#include "server/calls/unary_call.h"

namespace trmpc::server {

std::vector<const google::protobuf::ServiceDescriptor*> ServedServices() {
  return {v1::ControlRequest::descriptor()->file()->service(0),
          grpc::health::v1::HealthCheckRequest::descriptor()->file()->service(0)};
}

bool IsPublic(const Method& method) { return method.service()->name() == "Health"; }

std::shared_ptr<Handler> MakeHandler(const Method& method, Service& service,
                                     std::shared_ptr<Link> link, std::string tenant) {
  if (IsPublic(method)) return MakeHealthCall(service, std::move(link), method.server_streaming());
  if (method.client_streaming()) {
    return std::make_shared<Conversation>(service, std::move(link), std::move(tenant));
  }
  return MakeUnaryCall(method, service, std::move(link), std::move(tenant));
}

}  // namespace trmpc::server
