#pragma once

#include <nghttp2/nghttp2.h>

#include <memory>
#include <optional>
#include <string>

#include "server/calls/link.h"
#include "server/transport/dispatcher.h"
#include "server/transport/message_buffer.h"

namespace trmpc::server {

class Connection;

// One gRPC call of any kind: an HTTP/2 stream, as messages each way and a status at the end.
// The client may send only a window's worth beyond the message that the handler waits for.
// Its connection's lock guards it, and the handler is never called under that lock.
class Call : public Link, public std::enable_shared_from_this<Call> {
 public:
  Call(std::shared_ptr<Connection> connection, int32_t stream)
      : connection_(std::move(connection)), stream_(stream) {}

  void Read() override;
  void Write(const google::protobuf::Message& message) override;
  void Finish(const absl::Status& status) override;

  // The rest is for the connection, which holds its lock.
  void OnHeader(std::string_view name, std::string_view value);
  void OnHeadersEnd();
  void OnData(std::string_view bytes);
  void OnDataEnd();
  void OnStatusSent();
  void OnClosed();

  // Ends a call whose token is gone, and resets one whose client has not taken its end within
  // `patience`. Returns the handler, if any, to be given the tick.
  std::shared_ptr<Handler> Tick(Clock::time_point now, Clock::duration patience);

  bool is_public() const { return grant_.handler != nullptr && !grant_.tenant; }

 private:
  void Deliver();
  void Deliver(std::string framed);
  void End(const absl::Status& status);
  void Respond();
  ssize_t Fill(uint8_t* frame, size_t room, uint32_t& flags);
  void Reset(nghttp2_error_code cause);
  bool over() const { return closed_ || status_; }

  Dispatcher::Grant grant_;  // First, so that its ticket goes last. Its handler holds this call.
  const std::shared_ptr<Connection> connection_;
  const int32_t stream_;
  Dispatcher::Claim claim_;
  bool is_grpc_ = false;

  MessageBuffer received_;
  size_t uncredited_ = 0;  // Bytes that still count against the client's window
  bool reading_ = false;   // The handler waits for a message.
  bool received_all_ = false;

  std::string outgoing_;
  size_t sent_ = 0;
  bool responded_ = false;              // The headers have been queued.
  std::optional<absl::Status> status_;  // Set once
  Clock::time_point finish_time_;
  bool status_sent_ = false;
  bool closed_ = false;
};

}  // namespace trmpc::server
