#pragma once

#include <mutex>
#include <optional>

#include "server/calls/conversation.h"
#include "tests/server/support/waiting.h"

namespace trmpc::testing {

// A Control stream without gRPC: the test is both client and transport. Destroying it breaks it.
class FakeStream {
 public:
  explicit FakeStream(server::Service& service, const std::string& tenant = "")
      : conversation_(std::make_shared<server::Conversation>(service, link_, tenant)) {}
  ~FakeStream() {
    End(/*broken=*/true);
    Eventually([&] { return conversation_.use_count() == 1; });
  }

  // False if the server is not reading.
  bool Offer(std::string_view bytes, server::Clock::time_point arrival = server::Clock::now()) {
    if (!link_->reading.exchange(false)) return false;
    conversation_->OnMessage(bytes, arrival);
    return true;
  }
  void Send(const v1::ControlRequest& request) {
    if (!Eventually([&] { return Offer(request.SerializeAsString()); })) {
      throw std::runtime_error("the server does not read");
    }
  }

  v1::ControlResponse Receive() {
    if (!Eventually([&] { return link_->written.load(); })) throw std::runtime_error("no response");
    v1::ControlResponse response = link_->response;
    link_->written = false;
    conversation_->OnWritten();
    return response;
  }
  v1::ControlResponse Ask(const v1::ControlRequest& request) {
    Send(request);
    return Receive();
  }

  void End(bool broken) {
    if (!std::exchange(ended_, true)) conversation_->OnEnd(broken);
  }
  server::Handler& handler() { return *conversation_; }
  std::optional<absl::Status> status() const {
    std::lock_guard lock(link_->mutex);
    return link_->status;
  }

 private:
  struct FakeLink : server::Link {
    void Read() override {
      if (reading.exchange(true)) std::abort();  // Two reads at once
    }
    void Write(const google::protobuf::Message& message) override {
      if (written) std::abort();  // Two writes at once
      response.CopyFrom(message);
      written = true;
    }
    void Finish(const absl::Status& reason) override {
      std::lock_guard lock(mutex);
      if (!status) status = reason;
    }

    std::atomic<bool> reading = true;
    std::atomic<bool> written = false;
    v1::ControlResponse response;
    std::mutex mutex;
    std::optional<absl::Status> status;
  };

  const std::shared_ptr<FakeLink> link_ = std::make_shared<FakeLink>();
  const std::shared_ptr<server::Conversation> conversation_;
  bool ended_ = false;
};

}  // namespace trmpc::testing
