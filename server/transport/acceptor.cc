#include "server/transport/acceptor.h"

#include <grpcpp/impl/rpc_service_method.h>
#include <grpcpp/impl/service_type.h>
#include <grpcpp/security/auth_context.h>

#include <deque>

#include "core/base/status.h"
#include "server/telemetry/log.h"

namespace trmpc::server {
namespace {

constexpr int kAwaitedCallsAMethod = 4;
constexpr double kSecondsToTakeAnEnd = 10;

std::string_view Authorization(const grpc::ServerContext& context) {
  const auto header = context.client_metadata().find("authorization");
  if (header == context.client_metadata().end()) return {};
  return {header->second.data(), header->second.size()};
}

std::string CertificateName(const grpc::ServerContext& context) {
  const std::shared_ptr<const grpc::AuthContext> peer = context.auth_context();
  for (const char* property : {"x509_common_name", "x509_subject_alternative_name"}) {
    const std::vector<grpc::string_ref> names = peer->FindPropertyValues(property);
    if (!names.empty()) return {names[0].data(), names[0].size()};
  }
  return "";
}

}  // namespace

// What protoc's gRPC plugin would write, with every method as a stream of raw bytes. Unlike a
// generic service, it shows up in reflection.
class Acceptor::RawService : public grpc::Service {
 public:
  explicit RawService(const google::protobuf::ServiceDescriptor& service) {
    for (int i = 0; i < service.method_count(); ++i) {
      paths_.push_back(fmt::format("/{}/{}", service.full_name(), service.method(i)->name()));
      AddMethod(new grpc::internal::RpcServiceMethod(
          paths_.back().c_str(), grpc::internal::RpcMethod::BIDI_STREAMING, nullptr));
      MarkMethodRaw(i);
    }
  }
  using grpc::Service::RequestAsyncBidiStreaming;

 private:
  std::deque<std::string> paths_;
};

Acceptor::Acceptor(Service& service, Access access, grpc::ServerBuilder& builder)
    : service_(service), access_(std::move(access)) {
  for (const google::protobuf::ServiceDescriptor* served : ServedServices()) {
    raw_services_[served] = std::make_unique<RawService>(*served);
    builder.RegisterService(raw_services_[served].get());
  }
}

Acceptor::~Acceptor() = default;

void Acceptor::Start(grpc::ServerCompletionQueue& queue) {
  queue_ = &queue;
  for (const auto& [served, raw] : raw_services_) {
    for (int i = 0; i < served->method_count() * kAwaitedCallsAMethod; ++i) {
      Await(*served->method(i / kAwaitedCallsAMethod));
    }
  }
}

void Acceptor::Await(const Method& method) {
  const std::shared_ptr<Call> call(new Call(service_.scheduler()),
                                   [this](Call* ended) { Forget(ended); });
  {
    std::lock_guard lock(mutex_);
    calls_[call.get()].call = call;
    ++alive_;
  }
  call->Await(
      [&](grpc::ServerContext& context, Call::Stream& stream, void* tag) {
        raw_services_.at(method.service())
            ->RequestAsyncBidiStreaming(method.index(), &context, &stream, queue_, queue_, tag);
      },
      [this, &method](Call& made) {
        Await(method);
        auto handler = Accept(method, made);
        if (!handler.ok()) {
          service_.metrics().CountError(handler.status().code());
          Log(LogLevel::kWarning, "call_refused",
              {{"peer", made.context().peer()}, {"error", handler.status().ToString()}});
        }
        return handler;
      });
}

absl::StatusOr<std::shared_ptr<Handler>> Acceptor::Accept(const Method& method, Call& call) {
  std::string tenant;
  if (!IsPublic(method)) {
    const grpc::ServerContext& context = call.context();
    TRMPC_ASSIGN_OR_RETURN(
        tenant, access_.Identify(Authorization(context),
                                 access_.client_ca.empty() ? "" : CertificateName(context)));
  }
  // Room for each session's stream and a broken one before it, and for unary calls.
  const Limits& limits = service_.limits();
  const int64_t most = 2 * std::min(limits.max_sessions, limits.max_tenant_sessions) + 256;
  const std::string quota = IsPublic(method) ? method.name() : "tenant " + tenant;
  std::lock_guard lock(mutex_);
  if (call_counts_[quota] >= most) return TooLarge("{} calls are already open", most);
  ++call_counts_[quota];
  calls_[&call].quota = quota;
  return MakeHandler(method, service_, call.shared_from_this(), tenant);
}

void Acceptor::Forget(Call* call) {
  std::unique_lock lock(mutex_);
  const std::optional<std::string> quota = calls_.extract(call).mapped().quota;
  if (quota && --call_counts_[*quota] == 0) call_counts_.erase(*quota);
  lock.unlock();
  delete call;
  lock.lock();
  if (--alive_ == 0) emptied_.notify_all();
}

void Acceptor::Tick(Clock::time_point now) {
  std::vector<std::weak_ptr<Call>> calls;
  {
    std::lock_guard lock(mutex_);
    for (const auto& [key, entry] : calls_) calls.push_back(entry.call);
  }
  const double patience = std::min(kSecondsToTakeAnEnd, service_.limits().idle_timeout);
  for (const std::weak_ptr<Call>& entry : calls) {
    if (const std::shared_ptr<Call> call = entry.lock()) call->Tick(now, FromSeconds(patience));
  }
}

void Acceptor::Finish() {
  std::unique_lock lock(mutex_);
  emptied_.wait(lock, [&] { return alive_ == 0; });
}

}  // namespace trmpc::server
