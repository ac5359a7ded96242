#pragma once

#include <absl/status/status.h>

#include <atomic>
#include <string>

#include "server/clock.h"
#include "server/sessions/session.h"
#include "trmpc/v1/trmpc.pb.h"

namespace trmpc::server {

struct Request {
  v1::ControlRequest message;
  absl::Status decoded;  // If not OK, this is the answer.
  Clock::time_point arrival;
  size_t bytes = 0;
};

// A stream or a unary call, as the service sees it. From Service::Handle until Answer, `request`
// and `response` belong to the service, and for an open or a close `hold` too.
class Caller {
 public:
  Caller(std::string tenant, bool is_stream) : tenant(std::move(tenant)), is_stream(is_stream) {}
  virtual ~Caller() = default;

  // Called once for each request, on any thread. With an OK status, `response` is filled.
  virtual void Answer(const absl::Status& status) = 0;

  // Whether a step waits that may replace the one in `request`; TakeNewerStep then does that.
  virtual bool HasNewerStep() { return false; }
  virtual void TakeNewerStep() {}

  void DescribeRefusal(const absl::Status& status, v1::Error& error) const {
    error.set_code(static_cast<int>(status.code()));
    error.set_message(std::string(status.message()));
    error.set_sequence(request.message.step().sequence());
  }

  const std::string tenant;
  const bool is_stream;
  std::atomic<bool> gone = false;   // Nobody will read the answer.
  const Caller* part_of = nullptr;  // The `step_all` that this step belongs to
  bool failing_over = false;  // It has come with a checkpoint, or with a token from elsewhere.

  Request request;
  v1::ControlResponse response;
  Hold hold;
};

}  // namespace trmpc::server
