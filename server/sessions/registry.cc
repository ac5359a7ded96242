#include "server/sessions/registry.h"

#include "core/base/spelling.h"
#include "core/base/status.h"
#include "server/crypto.h"

namespace trmpc::server {
namespace {

template <typename Sessions, typename Key>
absl::StatusOr<SessionPtr> FindOwn(const Sessions& sessions, const std::string& tenant,
                                   const Key& key) {
  const auto place = sessions.find(key);
  if (place != sessions.end() && place->second->tenant == tenant) return place->second;
  return absl::NotFoundError("no such session: it was closed, expired or is on another server");
}

}  // namespace

absl::Status Registry::Admits(const std::string& tenant, int64_t bytes) const {
  std::lock_guard lock(mutex_);
  return AdmitsLocked(tenant, bytes);
}

absl::Status Registry::AdmitsLocked(const std::string& tenant, int64_t bytes) const {
  if (by_token_.size() >= limits_.max_sessions) {
    return TooLarge("the server is at its limit of {} sessions (--max-sessions)",
                    limits_.max_sessions);
  }
  const auto own = tenant_sessions_.find(tenant);
  if (own != tenant_sessions_.end() && own->second >= limits_.max_tenant_sessions) {
    return TooLarge("this tenant is at its limit of {} sessions (--max-tenant-sessions)",
                    limits_.max_tenant_sessions);
  }
  if (bytes > room()) {
    return TooLarge("the server has no memory left for this session (--max-memory)");
  }
  return absl::OkStatus();
}

absl::StatusOr<SessionPtr> Registry::Add(const std::string& tenant, const std::string& label,
                                         Pilot pilot) {
  const auto session = std::make_shared<Session>();
  TRMPC_ASSIGN_OR_RETURN(session->token, NewSecret());
  session->tenant = tenant;
  session->label = Printable(label);
  session->problem = pilot.controller().problem().name;
  session->memory_bytes = pilot.controller().memory_bytes();
  session->pilot = std::move(pilot);

  std::lock_guard lock(mutex_);
  TRMPC_RETURN_IF_ERROR(AdmitsLocked(tenant, session->memory_bytes));
  session->id = ++last_id_;
  by_token_[session->token] = by_id_[session->id] = session;
  ++tenant_sessions_[tenant];
  memory_bytes_ += session->memory_bytes;
  return session;
}

absl::StatusOr<SessionPtr> Registry::Find(const std::string& tenant,
                                          const std::string& token) const {
  if (token.empty()) return Invalid("`session` must hold the token that Open returned");
  std::lock_guard lock(mutex_);
  return FindOwn(by_token_, tenant, token);
}

absl::StatusOr<SessionPtr> Registry::Find(const std::string& tenant, uint64_t id) const {
  std::lock_guard lock(mutex_);
  return FindOwn(by_id_, tenant, id);
}

absl::StatusOr<SessionPtr> Registry::Find(const Hold& hold) {
  if (hold.number == 0) {
    return absl::FailedPreconditionError("this stream has no session; send `open` first");
  }
  SessionPtr session = hold.session.lock();
  if (session == nullptr || session->closed) {
    return absl::NotFoundError("the session has expired or was closed");
  }
  if (session->holds != hold.number) {
    return absl::AbortedError("another caller has taken over the session");
  }
  return session;
}

Hold Registry::Take(const SessionPtr& session, Session::Holder holder) {
  std::lock_guard lock(mutex_);
  session->holder = holder;
  return {session, ++session->holds};
}

void Registry::Abandon(const Hold& hold) {
  std::lock_guard lock(mutex_);
  if (const absl::StatusOr<SessionPtr> session = Find(hold); session.ok()) {
    (*session)->holder = Session::Holder::kBrokenStream;
    (*session)->last_used = Clock::now();
  }
}

bool Registry::Remove(Session& session) {
  std::lock_guard lock(mutex_);
  if (session.closed.exchange(true)) return false;
  memory_bytes_ -= session.memory_bytes;
  if (--tenant_sessions_[session.tenant] == 0) tenant_sessions_.erase(session.tenant);
  by_id_.erase(session.id);
  by_token_.erase(session.token);
  return true;
}

void Registry::Account(Session& session) {
  const int64_t bytes = session.pilot.controller().memory_bytes();
  if (bytes == session.memory_bytes) return;
  std::lock_guard lock(mutex_);
  if (!session.closed) memory_bytes_ += bytes - session.memory_bytes.exchange(bytes);
}

std::vector<SessionPtr> Registry::Expired(Clock::time_point now) const {
  std::vector<SessionPtr> expired;
  std::lock_guard lock(mutex_);
  for (const auto& [token, session] : by_token_) {
    const double idle = ToSeconds(now - session->last_used.load());
    if (session->holder == Session::Holder::kBrokenStream
            ? idle > limits_.grace_time
            : idle > limits_.idle_timeout && !session->turn.taken()) {
      expired.push_back(session);
    }
  }
  return expired;
}

void Registry::List(const std::string& tenant, v1::ListSessionsResponse& response) const {
  std::vector<SessionPtr> own;
  {
    std::lock_guard lock(mutex_);
    for (const auto& [id, session] : by_id_) {
      if (session->tenant == tenant) own.push_back(session);
    }
  }
  for (const SessionPtr& session : own) {
    const Clock::time_point last_used = session->last_used;
    const Clock::time_point now = Clock::now();
    v1::SessionInfo& info = *response.add_sessions();
    info.set_id(session->id);
    info.set_label(session->label);
    info.set_problem(session->problem);
    info.set_attached(session->holder == Session::Holder::kStream);
    info.set_age(ToSeconds(now - session->opened));
    info.set_idle_time(ToSeconds(now - last_used));
    info.set_steps(session->steps);
    info.set_missed_deadlines(session->missed_deadlines);
    info.set_solve_time(session->solve_time);
    info.set_memory_bytes(session->memory_bytes);
  }
}

int64_t Registry::size() const {
  std::lock_guard lock(mutex_);
  return std::ssize(by_token_);
}

}  // namespace trmpc::server
