#pragma once

#include <grpcpp/server_builder.h>

#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>

#include "server/calls/methods.h"
#include "server/transport/access.h"
#include "server/transport/call.h"

namespace trmpc::server {

// Takes new calls, checks who makes them, and knows which are alive. Thread-safe.
class Acceptor {
 public:
  // Registers the methods with `builder`.
  Acceptor(Service& service, Access access, grpc::ServerBuilder& builder);
  ~Acceptor();

  // Once the server has started.
  void Start(grpc::ServerCompletionQueue& queue);

  void Tick(Clock::time_point now);

  // Waits until every call is gone, which includes those that wait for a client until shutdown.
  void Finish();

 private:
  class RawService;
  struct Entry {
    std::weak_ptr<Call> call;
    std::optional<std::string> quota;  // The key in `call_counts_`, once accepted
  };

  void Await(const Method& method);
  absl::StatusOr<std::shared_ptr<Handler>> Accept(const Method& method, Call& call);
  void Forget(Call* call);

  Service& service_;
  const Access access_;
  std::map<const google::protobuf::ServiceDescriptor*, std::unique_ptr<RawService>> raw_services_;
  grpc::ServerCompletionQueue* queue_ = nullptr;

  std::mutex mutex_;
  std::condition_variable emptied_;
  std::map<const Call*, Entry> calls_;
  std::map<std::string, int64_t> call_counts_;
  int64_t alive_ = 0;  // A call leaves `calls_` before it is freed, and this count after.
};

}  // namespace trmpc::server
