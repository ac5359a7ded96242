#include "server/transport/dispatcher.h"

#include "core/base/status.h"
#include "server/telemetry/log.h"

namespace trmpc::server {
namespace {

// A public request holds one name.
constexpr size_t kLargestPublicMessage = 1024;

}  // namespace

bool Dispatcher::Knows(const Claim& claim) const {
  return access_.Identify(claim.authorization, claim.certificate_name).ok();
}

absl::StatusOr<Dispatcher::Grant> Dispatcher::Accept(const Claim& claim,
                                                     std::shared_ptr<Link> link) {
  const Method* method = FindMethod(claim.path);
  // Without a message, as from any gRPC server: clients tell it from an unknown field by that.
  if (method == nullptr) return absl::UnimplementedError("");
  Grant grant = {.largest_message = kLargestPublicMessage,
                 .token_version = access_.token_version()};
  if (!IsPublic(*method)) {
    TRMPC_ASSIGN_OR_RETURN(grant.tenant,
                           access_.Identify(claim.authorization, claim.certificate_name));
    grant.largest_message = std::min<int64_t>(service_.limits().max_message_bytes, INT32_MAX);
  }
  TRMPC_ASSIGN_OR_RETURN(grant.ticket, TakeTicket(grant.tenant));
  grant.handler = MakeHandler(*method, service_, std::move(link), grant.tenant.value_or(""));
  return grant;
}

// Public calls are limited for each connection, so that no stranger can use up a probe's share.
absl::StatusOr<std::shared_ptr<void>> Dispatcher::TakeTicket(
    const std::optional<std::string>& tenant) {
  // Room for each session's stream and a broken one before it, and for unary calls.
  const Limits& limits = service_.limits();
  const int64_t most = 2 * std::min(limits.max_sessions, limits.max_tenant_sessions) + 256;
  {
    std::lock_guard lock(mutex_);
    if (tenant && alive_[tenant] >= most) return TooLarge("{} calls are already open", most);
    ++alive_[tenant];
  }
  return std::shared_ptr<void>(nullptr, [this, tenant](void*) {
    std::lock_guard lock(mutex_);
    if (--alive_[tenant] == 0) alive_.erase(tenant);
    if (alive_.empty()) emptied_.notify_all();
  });
}

absl::Status Dispatcher::Recheck(const Claim& claim, Grant& grant) const {
  const int version = access_.token_version();
  if (!grant.tenant || std::exchange(grant.token_version, version) == version) {
    return absl::OkStatus();
  }
  const absl::StatusOr<std::string> tenant =
      access_.Identify(claim.authorization, claim.certificate_name);
  if (tenant.ok() && *tenant == *grant.tenant) return absl::OkStatus();
  return absl::UnauthenticatedError("this token has been withdrawn");
}

void Dispatcher::CountRefusal(const absl::Status& refusal, std::string_view peer) {
  service_.metrics().CountError(refusal.code());
  Log(LogLevel::kWarning, "call_refused", {{"peer", peer}, {"error", refusal.ToString()}});
}

void Dispatcher::Finish() {
  std::unique_lock lock(mutex_);
  emptied_.wait(lock, [&] { return alive_.empty(); });
}

}  // namespace trmpc::server
