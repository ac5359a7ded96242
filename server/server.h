#pragma once

#include <absl/status/statusor.h>

#include <memory>
#include <string>

#include "server/options.h"

namespace trmpc::server {

// A running service. Several can live in one process. Destroying one stops it.
class Server {
 public:
  // Returns once it listens. Without `engine`, it makes one from `options.engine`.
  static absl::StatusOr<std::unique_ptr<Server>> Start(const ServerOptions& options,
                                                       std::unique_ptr<Engine> engine = nullptr);
  virtual ~Server() = default;

  // As a client would give them, with the ports that were bound. The second is empty when off.
  virtual const std::string& address() const = 0;
  virtual const std::string& metrics_address() const = 0;

  // Reports NOT_SERVING, hands each stream its checkpoint and returns when all calls have ended.
  // A second call does nothing.
  virtual void Stop() = 0;
};

}  // namespace trmpc::server
