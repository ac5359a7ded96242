#pragma once

#include <absl/status/statusor.h>

#include <map>
#include <memory>
#include <mutex>
#include <string>
#include <unordered_map>
#include <vector>

#include "server/options.h"
#include "server/sessions/session.h"

namespace trmpc::server {

using SessionPtr = std::shared_ptr<Session>;

// The open sessions, and the limits on them. Thread-safe.
class Registry {
 public:
  explicit Registry(const Limits& limits) : limits_(limits) {}

  // Whether a session of this size would be admitted now.
  absl::Status Admits(const std::string& tenant, int64_t bytes) const;

  absl::StatusOr<SessionPtr> Add(const std::string& tenant, const std::string& label, Pilot pilot);

  // Another tenant's session gives the same error as none at all.
  absl::StatusOr<SessionPtr> Find(const std::string& tenant, const std::string& token) const;
  absl::StatusOr<SessionPtr> Find(const std::string& tenant, uint64_t id) const;
  static absl::StatusOr<SessionPtr> Find(const Hold& hold);

  // Ends any earlier hold.
  Hold Take(const SessionPtr& session, Session::Holder holder);

  // Starts the grace time, unless the hold has lapsed.
  void Abandon(const Hold& hold);

  // False if it was removed before. A step that it is running ends early.
  bool Remove(Session& session);

  // Reads the session's size anew. Only for the holder of its turn.
  void Account(Session& session);

  std::vector<SessionPtr> Expired(Clock::time_point now) const;
  void List(const std::string& tenant, v1::ListSessionsResponse& response) const;

  int64_t size() const;
  int64_t memory_bytes() const { return memory_bytes_; }
  int64_t room() const { return limits_.max_memory_bytes - memory_bytes_; }

 private:
  absl::Status AdmitsLocked(const std::string& tenant, int64_t bytes) const;

  const Limits limits_;
  mutable std::mutex mutex_;
  std::unordered_map<std::string, SessionPtr> by_token_;
  std::map<uint64_t, SessionPtr> by_id_;
  std::map<std::string, int64_t> tenant_sessions_;
  std::atomic<int64_t> memory_bytes_ = 0;
  uint64_t last_id_ = 0;
};

}  // namespace trmpc::server
