#pragma once

#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>

#include "server/calls/methods.h"
#include "server/transport/access.h"

namespace trmpc::server {

// Checks who makes a call, finds what serves it, and counts the calls that are alive. Thread-safe.
class Dispatcher {
 public:
  // What a client says of a call and of itself.
  struct Claim {
    std::string path;
    std::string authorization;
    std::string certificate_name;
  };

  // What a call is given. It counts as alive until `ticket` is gone.
  struct Grant {
    std::shared_ptr<Handler> handler;
    std::shared_ptr<void> ticket;
    std::optional<std::string> tenant;  // None for a public method
    size_t largest_message = 0;
    int token_version = 0;
  };

  Dispatcher(Service& service, const Access& access) : service_(service), access_(access) {}

  // Whether these credentials are good. On a server without authentication all are.
  bool Knows(const Claim& claim) const;

  absl::StatusOr<Grant> Accept(const Claim& claim, std::shared_ptr<Link> link);

  // An error once the call's token has been withdrawn.
  absl::Status Recheck(const Claim& claim, Grant& grant) const;

  void CountRefusal(const absl::Status& refusal, std::string_view peer);

  // Waits until every call is gone, with the work that it has started.
  void Finish();

  Service& service() { return service_; }

 private:
  absl::StatusOr<std::shared_ptr<void>> TakeTicket(const std::optional<std::string>& tenant);

  Service& service_;
  const Access& access_;

  std::mutex mutex_;
  std::condition_variable emptied_;
  std::map<std::optional<std::string>, int64_t> alive_;  // By tenant
};

}  // namespace trmpc::server
