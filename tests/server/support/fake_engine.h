#pragma once

#include <cmath>
#include <functional>
#include <memory>
#include <mutex>

#include "core/base/status.h"
#include "tests/server/support/waiting.h"
#include "trmpc/engine.h"

namespace trmpc::testing {

// What a fake controller was given for one step, and held at that time.
struct SeenStep {
  double state = 0;
  std::optional<double> time, start_time;
  std::vector<double> warm_start, applied_control;
  bool reset = false;
  Values values;
  Options options;
};

// Shared by a test and its fake controllers. These have one state and one control; the control is
// the number of steps so far, and row k of the plan adds k / 100.
class FakeWorld {
 public:
  static constexpr double kHeldState = 1e6;     // Its step waits at `gate`.
  static constexpr double kEndlessState = 2e6;  // Its step runs until it is out of time.
  static constexpr double kThrowingState = 3e6;
  static constexpr double kDt = 0.125;
  static constexpr int kHorizon = 8;
  static constexpr int64_t kBytes = 1000;  // Of a controller without maps

  void Record(SeenStep step) {
    std::lock_guard lock(mutex_);
    steps_.push_back(std::move(step));
  }
  std::vector<SeenStep> steps() const {
    std::lock_guard lock(mutex_);
    return steps_;
  }

  Gate gate;  // Also holds the opening of a problem whose text is "held".
  std::atomic<int> opened = 0;
  std::atomic<int> alive = 0;
  std::atomic<int> configured = 0;
  std::atomic<bool> reads_checkpoints = true;

 private:
  mutable std::mutex mutex_;
  std::vector<SeenStep> steps_;
};

class FakeController : public Controller {
 public:
  FakeController(FakeWorld& world, Snapshot held) : world_(world), held_(std::move(held)) {
    ++world_.opened;
    ++world_.alive;
  }
  ~FakeController() override { --world_.alive; }

  const ProblemInfo& problem() const override { return info_; }
  const Options& options() const override { return held_.options; }
  Snapshot Save() const override { return held_; }
  int64_t work_per_step() const override { return 1'000'000'000; }  // Keeps it in the pool.

  int64_t memory_bytes() const override {
    int64_t bytes = FakeWorld::kBytes;
    for (const auto& [name, map] : held_.values.maps) bytes += 4 * std::ssize(map.cells);
    return bytes;
  }

  absl::Status Check(const StepInput& input, const Values& = {}) const override {
    return input.state.size() == 1 && std::isfinite(input.state[0]) ? absl::OkStatus()
                                                                    : Invalid("bad state");
  }

  absl::Status Update(Values values) override {
    if (values.params.contains("unknown")) return Invalid("unknown param");
    for (auto& [name, array] : values.params) held_.values.params[name] = array;
    for (auto& [name, array] : values.references) held_.values.references[name] = array;
    for (auto& [name, map] : values.maps) held_.values.maps[name] = map;
    for (auto& [name, path] : values.paths) held_.values.paths[name] = path;
    return absl::OkStatus();
  }

  absl::Status Configure(const Options& changes, Values values) override {
    TRMPC_RETURN_IF_ERROR(Update(std::move(values)));
    held_.options = MergeOptions(held_.options, changes);
    ++world_.configured;
    return absl::OkStatus();
  }

  absl::StatusOr<const StepResult*> Step(const StepInput& input, Values values) override {
    TRMPC_RETURN_IF_ERROR(Check(input));
    TRMPC_RETURN_IF_ERROR(Update(std::move(values)));
    const double state = input.state[0];
    if (state == FakeWorld::kThrowingState) throw std::bad_alloc();
    world_.Record({state,
                   input.time,
                   input.start_time,
                   {input.warm_start.begin(), input.warm_start.end()},
                   {input.applied_control.begin(), input.applied_control.end()},
                   input.reset,
                   held_.values,
                   held_.options});
    if (state == FakeWorld::kHeldState) world_.gate.Pass();
    const bool cut = state == FakeWorld::kEndlessState &&
                     Eventually([&] { return input.executor->OutOfTime(); });

    const auto count = static_cast<double>(++held_.memory[0]);
    const double time = input.time.value_or(count == 1 ? 0 : result_.time + FakeWorld::kDt);
    result_ = {cut ? StepStatus::kCutShort : StepStatus::kOk, {count}, 0, time};
    for (int k = 0; k < FakeWorld::kHorizon; ++k) {
      result_.plan.times.push_back(time + k * FakeWorld::kDt);
      result_.plan.controls.push_back(count + k / 100.0);
    }
    return &result_;
  }

 private:
  FakeWorld& world_;
  Snapshot held_;
  const ProblemInfo info_ = {.name = held_.source.name,
                             .dt = FakeWorld::kDt,
                             .horizon = FakeWorld::kHorizon,
                             .states = {"x"},
                             .controls = {{"u"}},
                             .references = {{"target", {2}}}};
  StepResult result_;
};

class FakeEngine : public Engine {
 public:
  explicit FakeEngine(FakeWorld& world) : world_(world) {}

  absl::StatusOr<ProblemInfo> Check(const ProblemSource& source) override {
    return ProblemInfo{source.name};
  }
  absl::StatusOr<std::unique_ptr<Controller>> Open(const ProblemSource& source,
                                                   const Options& options, Values values) override {
    if (source.text == "held") world_.gate.Pass();
    return std::make_unique<FakeController>(world_,
                                            Snapshot{source, options, std::move(values), {0}});
  }
  absl::StatusOr<std::unique_ptr<Controller>> Restore(Snapshot snapshot) override {
    if (!world_.reads_checkpoints) return Invalid("the checkpoint is of a later version");
    return std::make_unique<FakeController>(world_, std::move(snapshot));
  }
  EngineCounters counters() const override { return {}; }

 private:
  FakeWorld& world_;
};

}  // namespace trmpc::testing
