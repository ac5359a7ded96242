#include "server/telemetry/metrics.h"

#include <prometheus/counter.h>
#include <prometheus/exposer.h>
#include <prometheus/histogram.h>
#include <prometheus/metric_family.h>
#include <prometheus/registry.h>

#include <map>
#include <mutex>

#include "core/base/status.h"

namespace trmpc::server {
namespace {

using prometheus::Counter;

class GaugeCollector : public prometheus::Collectable {
 public:
  explicit GaugeCollector(std::function<Gauges()> read) : read_(std::move(read)) {}

  std::vector<prometheus::MetricFamily> Collect() const override {
    const Gauges now = read_();
    const auto gauge = [](const char* name, const char* help, double value) {
      prometheus::MetricFamily family{name, help, prometheus::MetricType::Gauge};
      family.metric.emplace_back().gauge.value = value;
      return family;
    };
    const auto by_cache = [&](const char* name, const char* help, prometheus::MetricType type,
                              int64_t CacheCounters::* member) {
      prometheus::MetricFamily family{name, help, type};
      for (const auto& [cache, counters] : {std::pair{"problems", now.caches.problems},
                                            std::pair{"point_sets", now.caches.point_sets}}) {
        prometheus::ClientMetric& metric = family.metric.emplace_back();
        metric.label = {{"cache", cache}};
        metric.gauge.value = metric.counter.value = counters.*member;
      }
      return family;
    };
    return {
        gauge("trmpc_sessions", "Open sessions", now.sessions),
        gauge("trmpc_session_memory_bytes", "Memory that sessions hold", now.memory_bytes),
        gauge("trmpc_pending_compiles", "Requests waiting to compile", now.pending_compiles),
        gauge("trmpc_overloaded", "1 while load refuses new sessions", now.overloaded),
        gauge("trmpc_load", "Share of the threads that steps with a budget need", now.load),
        by_cache("trmpc_cache_entries", "Entries in a cache", prometheus::MetricType::Gauge,
                 &CacheCounters::entries),
        by_cache("trmpc_cache_hits_total", "Look-ups that found an entry",
                 prometheus::MetricType::Counter, &CacheCounters::hits),
        by_cache("trmpc_cache_misses_total", "Look-ups that made an entry",
                 prometheus::MetricType::Counter, &CacheCounters::misses),
    };
  }

 private:
  std::function<Gauges()> read_;
};

}  // namespace

struct Metrics::State {
  prometheus::Family<Counter>& Counters(const char* name, const char* help) {
    return prometheus::BuildCounter().Name(name).Help(help).Register(*registry);
  }
  std::vector<Counter*> Labelled(const char* name, const char* help, const char* label,
                                 std::initializer_list<const char*> values) {
    prometheus::Family<Counter>& family = Counters(name, help);
    std::vector<Counter*> counters;
    for (const char* value : values) counters.push_back(&family.Add({{label, value}}));
    return counters;
  }
  prometheus::Histogram& Seconds(const char* name, const char* help) {
    const prometheus::Histogram::BucketBoundaries buckets = {
        2e-5, 5e-5, 1e-4, 2e-4, 5e-4, 1e-3, 2e-3, 5e-3, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, 1};
    return prometheus::BuildHistogram().Name(name).Help(help).Register(*registry).Add({}, buckets);
  }

  // Clients choose the names, so only so many get a series of their own.
  Counter& MismatchesOf(const std::string& state) {
    constexpr size_t kMostSeries = 100;
    const std::lock_guard lock(mutex);
    const bool has_room =
        mismatched_states.size() < kMostSeries || mismatched_states.contains(state);
    const std::string label = has_room ? state : "(other)";
    Counter*& counter = mismatched_states[label];
    if (counter == nullptr) counter = &mismatches.Add({{"state", label}});
    return *counter;
  }

  std::shared_ptr<GaugeCollector> gauges;
  std::shared_ptr<prometheus::Registry> registry = std::make_shared<prometheus::Registry>();

  // Both in the order of the proto's numbers, from 1.
  std::vector<Counter*> steps = Labelled("trmpc_steps_total", "Steps solved", "status",
                                         {"ok", "cut_short", "infeasible", "fallback"});
  std::vector<Counter*> opens = Labelled("trmpc_opens_total", "Sessions opened or taken over",
                                         "origin", {"problem", "session", "checkpoint"});
  prometheus::Family<Counter>& errors = Counters("trmpc_errors_total", "Requests refused");
  Counter& missed =
      Counters("trmpc_missed_deadlines_total", "Steps answered over dt after arrival").Add({});
  Counter& skipped = Counters("trmpc_skipped_steps_total", "Steps left for a newer one").Add({});
  Counter& expired = Counters("trmpc_expired_sessions_total", "Sessions that timed out").Add({});
  prometheus::Family<Counter>& mismatches = Counters(
      "trmpc_mismatched_steps_total", "Steps in which a state kept departing from its model");
  std::mutex mutex;
  std::map<std::string, Counter*> mismatched_states;
  prometheus::Histogram& queue = Seconds("trmpc_queue_seconds", "From arrival to the solver");
  prometheus::Histogram& solve = Seconds("trmpc_solve_seconds", "In the solver");

  std::unique_ptr<prometheus::Exposer> exposer;
};

Metrics::Metrics(std::function<Gauges()> read)
    : state_(new State{std::make_shared<GaugeCollector>(std::move(read))}) {}

Metrics::~Metrics() = default;

absl::StatusOr<int> Metrics::Expose(const std::string& address) {
  try {
    state_->exposer = std::make_unique<prometheus::Exposer>(std::vector<std::string>{
        "listening_ports", address, "num_threads", "2", "request_timeout_ms", "2000"});
  } catch (const std::exception& error) {
    if (address.starts_with('[')) {
      return Invalid(
          "cannot serve metrics on {}: this system's civetweb library was built without IPv6; "
          "give an IPv4 address",
          address);
    }
    return Invalid("cannot serve metrics on {}: {}", address, error.what());
  }
  state_->exposer->RegisterCollectable(state_->registry);
  state_->exposer->RegisterCollectable(state_->gauges);
  return state_->exposer->GetListeningPorts().front();
}

void Metrics::Hide() { state_->exposer.reset(); }

void Metrics::CountStep(const v1::StepResponse& step, bool missed_deadline) {
  state_->steps[step.status() - 1]->Increment();
  state_->queue.Observe(step.queue_time());
  state_->solve.Observe(step.solve_time());
  if (missed_deadline) state_->missed.Increment();
  if (step.skipped() > 0) state_->skipped.Increment(step.skipped());
  if (!step.mismatch().empty()) state_->MismatchesOf(step.mismatch()).Increment();
}

void Metrics::CountOpen(v1::OpenRequest::OriginCase origin) {
  state_->opens[origin - 1]->Increment();
}

void Metrics::CountError(absl::StatusCode code) {
  state_->errors.Add({{"code", absl::StatusCodeToString(code)}}).Increment();
}

void Metrics::CountExpiry() { state_->expired.Increment(); }

}  // namespace trmpc::server
