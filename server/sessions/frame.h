#pragma once

#include <optional>

#include "core/controller/inspector.h"
#include "server/clock.h"
#include "server/wire/watch.pb.h"

namespace trmpc::server {

// The little that a watched step keeps. Its frame is made from that once the robot has its answer.
struct WatchedStep {
  SampleTap samples;
  google::protobuf::RepeatedField<double> state;
  v1::StepResponse response;
};

// While it lives, the controller's samples go to `step`, unless that is null.
class Tapping {
 public:
  Tapping(Controller& controller, WatchedStep* step) {
    if (step != nullptr) inspector_.emplace(controller).SetTap(&step->samples);
  }
  ~Tapping() {
    if (inspector_) inspector_->SetTap(nullptr);
  }

 private:
  std::optional<Inspector> inspector_;
};

// For a watcher that has the live values of `version`; at 0 it has nothing.
void AddSession(Controller& controller, uint64_t version, watch::Frame& frame);

// `step` is the controller's last. Rollouts are added while there is time before `deadline`.
void AddStep(Controller& controller, WatchedStep& step, Clock::time_point deadline,
             watch::Frame& frame);

}  // namespace trmpc::server
