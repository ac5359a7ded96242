#pragma once

#include <grpcpp/server_context.h>
#include <grpcpp/support/async_stream.h>
#include <grpcpp/support/byte_buffer.h>

#include <functional>
#include <memory>
#include <mutex>
#include <optional>

#include "server/calls/link.h"
#include "server/transport/event_loop.h"

namespace trmpc::server {

// One gRPC call of any kind, as a stream of bytes each way. It keeps gRPC's rules: one read and one
// write at a time, and one finish, never during a write. Each pending operation keeps it alive.
class Call : public Link, public std::enable_shared_from_this<Call> {
 public:
  using Stream = grpc::ServerAsyncReaderWriter<grpc::ByteBuffer, grpc::ByteBuffer>;
  // Asks gRPC for the next call, with a tag.
  using Request = std::function<void(grpc::ServerContext&, Stream&, void*)>;
  // Gets the call when a client has made it, and returns what serves it.
  using Accept = std::function<absl::StatusOr<std::shared_ptr<Handler>>(Call&)>;

  explicit Call(Scheduler& scheduler) : scheduler_(scheduler) {}

  void Await(const Request& request, Accept accept);

  void Read() override;
  void Write(const google::protobuf::Message& message) override;
  void Finish(const absl::Status& status) override;

  // Passes the tick on, and cancels a call whose client has not taken its end within `patience`.
  void Tick(Clock::time_point now, Clock::duration patience);

  const grpc::ServerContext& context() const { return context_; }

 private:
  class Operation : public Event {
   public:
    explicit Operation(void (Call::*done)(bool)) : done_(done) {}
    void* Begin(std::shared_ptr<Call> call) {
      call_ = std::move(call);
      return static_cast<Event*>(this);
    }
    void Complete(bool ok) override { (*std::exchange(call_, nullptr).*done_)(ok); }
    void Forget() { call_ = nullptr; }

   private:
    void (Call::* const done_)(bool);
    std::shared_ptr<Call> call_;
  };

  void OnAccepted(bool ok);
  void OnRead(bool ok);
  void OnWritten(bool ok);
  void OnFinished(bool) {}
  void OnDone(bool);
  void Deliver(Clock::time_point arrival);
  void SendStatus();
  std::shared_ptr<Handler> handler();

  Scheduler& scheduler_;
  Accept accept_;
  grpc::ServerContext context_;
  Stream stream_{&context_};
  grpc::ByteBuffer received_;
  Operation accepting_{&Call::OnAccepted};
  Operation reading_{&Call::OnRead};
  Operation writing_{&Call::OnWritten};
  Operation finishing_{&Call::OnFinished};
  Operation ending_{&Call::OnDone};

  std::mutex mutex_;
  std::shared_ptr<Handler> handler_;  // It holds this call in turn, until the call is done.
  bool accepted_ = false;
  bool write_pending_ = false;
  bool done_ = false;
  std::optional<grpc::Status> status_;  // Set once
  Clock::time_point finish_time_;
};

}  // namespace trmpc::server
