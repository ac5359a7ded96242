#pragma once

#include <absl/status/statusor.h>

#include <functional>
#include <memory>
#include <string>

#include "trmpc/engine.h"
#include "trmpc/v1/trmpc.pb.h"

namespace trmpc::server {

// What is read at each scrape.
struct Gauges {
  int64_t sessions = 0;
  int64_t memory_bytes = 0;
  int64_t pending_compiles = 0;
  bool overloaded = false;
  double load = 0;
  EngineCounters caches;
};

// Prometheus metrics. No label holds a user's text, so their number is fixed. Thread-safe.
class Metrics {
 public:
  explicit Metrics(std::function<Gauges()> read);
  ~Metrics();

  // Serves /metrics over HTTP on a numeric address, and returns the bound port.
  absl::StatusOr<int> Expose(const std::string& address);
  void Hide();  // Waits for scrapes that are under way.

  void CountStep(const v1::StepResponse& step, bool missed_deadline);
  void CountOpen(v1::OpenRequest::OriginCase origin);
  void CountError(absl::StatusCode code);
  void CountExpiry();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace trmpc::server
