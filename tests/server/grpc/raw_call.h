#pragma once

#include "clients/cpp/stream.h"
#include "tests/server/support/messages.h"
#include "tests/server/support/test_server.h"

namespace trmpc::testing {

// A call over real gRPC, without the client's help. Destroying it cancels it.
class RawCall {
 public:
  using Event = client::Stream::Event;

  explicit RawCall(const client::Connection& to, const std::string& method = "Control")
      : RawCall(Must(client::Channel::Create(to, to.address)), method) {}
  explicit RawCall(std::shared_ptr<client::Channel> channel, const std::string& method = "Control")
      : stream_(std::move(channel),
                method.starts_with('/') ? method : "/trmpc.v1.ControllerService/" + method) {}

  // False if the server has not taken the message before this one within `seconds`. A response
  // that comes meanwhile is lost.
  bool Send(const google::protobuf::Message& request, bool last = false,
            double seconds = kPatience.count()) {
    v1::ControlResponse lost;
    while (!stream_.CanSend()) {
      const Event event = stream_.Receive(lost, client::After(seconds));
      if (event == Event::kTimeout || event == Event::kEnded) return false;
    }
    stream_.Send(request, last);
    return true;
  }

  // The call's status, once it has ended; OK for a clean end becomes OUT_OF_RANGE.
  template <typename Response = v1::ControlResponse>
  absl::StatusOr<Response> Receive() {
    Response response;
    Event event = Event::kSent;
    while (event == Event::kSent)
      event = stream_.Receive(response, client::After(kPatience.count()));
    if (event == Event::kMessage) return response;
    if (event == Event::kTimeout) return absl::DeadlineExceededError("the test gave up");
    return stream_.status().ok() ? absl::OutOfRangeError("clean end") : stream_.status();
  }

  v1::ControlResponse Ask(const google::protobuf::Message& request) {
    Send(request);
    return Must(Receive());
  }

 private:
  client::Stream stream_;
};

template <typename Response>
absl::StatusOr<Response> Unary(const client::Connection& to, const std::string& method,
                               const google::protobuf::Message& request) {
  RawCall call(to, method);
  call.Send(request, /*last=*/true);
  return call.Receive<Response>();
}

}  // namespace trmpc::testing
