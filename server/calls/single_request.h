#pragma once

#include <atomic>
#include <memory>

#include "core/base/status.h"
#include "server/calls/link.h"

namespace trmpc::server {

// A call that takes one request, which must come in time.
class SingleRequest : public Handler {
 public:
  SingleRequest(std::shared_ptr<Link> link, double timeout)
      : link_(std::move(link)), deadline_(Clock::now() + FromSeconds(timeout)) {}

  void OnMessage(std::string_view bytes, Clock::time_point arrival) final {
    received_ = true;
    if (const absl::Status refusal = Serve(bytes, arrival); !refusal.ok()) link_->Finish(refusal);
  }
  void OnReadsDone() override { link_->Finish(Invalid("the call has no request")); }
  void OnEnd(bool) override {}
  void OnTick(Clock::time_point now) override {
    if (!received_ && now > deadline_)
      link_->Finish(absl::DeadlineExceededError("no request came"));
  }

 protected:
  // An error finishes the call.
  virtual absl::Status Serve(std::string_view bytes, Clock::time_point arrival) = 0;

  void Reply(const google::protobuf::Message& response) {
    link_->Write(response);
    link_->Finish(absl::OkStatus());
  }
  Link& link() { return *link_; }

 private:
  const std::shared_ptr<Link> link_;
  const Clock::time_point deadline_;
  std::atomic<bool> received_ = false;
};

}  // namespace trmpc::server
