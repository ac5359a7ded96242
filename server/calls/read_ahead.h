#pragma once

namespace trmpc::server {

// Decides whether to read a stream's next request while one is being served. That shows when a step
// arrived and whether it is the newest. But if none is there, gRPC sends a packet for flow control,
// which adds a fifth to a small step's round trip. So a client that has been waiting for each quick
// answer is only checked on now and then.
class ReadAhead {
 public:
  // At the start of a request. `small`: a step that needs no compile and carries little.
  void Begin(bool small) {
    ++calm_requests_;
    wanted_ = !small || calm_requests_ < kCalmNeeded || calm_requests_ % kCalmNeeded == 0;
  }

  // A request came while another was being served, or an answer took long enough for that.
  void Disturb() {
    calm_requests_ = 0;
    wanted_ = true;
  }

  bool wanted() const { return wanted_; }

  static constexpr unsigned kCalmNeeded = 16;

 private:
  unsigned calm_requests_ = 0;
  bool wanted_ = true;
};

}  // namespace trmpc::server
