#include "server/calls/methods.h"

#include <fmt/core.h>

#include <map>

#include "grpc/health/v1/health.pb.h"
#include "server/calls/conversation.h"
#include "server/calls/health.h"
#include "server/calls/reflection.h"
#include "server/calls/unary_call.h"
#include "server/calls/watch_call.h"
#include "server/wire/reflection.pb.h"

namespace trmpc::server {
namespace {

// Internal, so reflection does not show it.
const google::protobuf::ServiceDescriptor* WatchService() {
  return watch::Frame::descriptor()->file()->service(0);
}

}  // namespace

std::vector<const google::protobuf::ServiceDescriptor*> ServedServices() {
  return {v1::ControlRequest::descriptor()->file()->service(0),
          grpc::health::v1::HealthCheckRequest::descriptor()->file()->service(0)};
}

const Method* FindMethod(std::string_view path) {
  static const auto& methods = *[] {
    auto* all = new std::map<std::string, const Method*, std::less<>>;
    std::vector services = ServedServices();
    services.push_back(WatchService());
    for (const google::protobuf::ServiceDescriptor* service : services) {
      for (int i = 0; i < service->method_count(); ++i) {
        const Method* method = service->method(i);
        all->emplace(fmt::format("/{}/{}", service->full_name(), method->name()), method);
      }
    }
    for (const char* version : {"v1", "v1alpha"}) {
      all->emplace(
          fmt::format("/grpc.reflection.{}.ServerReflection/ServerReflectionInfo", version),
          reflection::Question::descriptor()->file()->service(0)->method(0));
    }
    return all;
  }();
  const auto place = methods.find(path);
  return place == methods.end() ? nullptr : place->second;
}

bool IsPublic(const Method& method) {
  return method.service()->name() != "ControllerService" && method.service() != WatchService();
}

std::shared_ptr<Handler> MakeHandler(const Method& method, Service& service,
                                     std::shared_ptr<Link> link, std::string tenant) {
  if (IsPublic(method) && method.client_streaming()) {
    return MakeReflectionCall(std::move(link), service.limits().idle_timeout);
  }
  if (IsPublic(method)) return MakeHealthCall(service, std::move(link), method.server_streaming());
  if (method.service() == WatchService()) {
    return MakeWatchCall(method, service, std::move(link), std::move(tenant));
  }
  if (method.client_streaming()) {
    return std::make_shared<Conversation>(service, std::move(link), std::move(tenant));
  }
  return MakeUnaryCall(method, service, std::move(link), std::move(tenant));
}

}  // namespace trmpc::server
