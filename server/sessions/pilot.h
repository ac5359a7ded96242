#pragma once

#include <absl/status/statusor.h>

#include <map>
#include <memory>
#include <optional>
#include <string>

#include "server/clock.h"
#include "server/scheduling/step_cost.h"
#include "server/sessions/tuning.h"
#include "trmpc/engine.h"
#include "trmpc/v1/trmpc.pb.h"

namespace trmpc::server {

// A controller that speaks in the wire's messages, and remembers its last step so that a retry is
// not applied twice. One thread at a time. A call that fails has changed nothing. Calls take the
// values out of their request; `room` is how many more bytes of memory the server can give.
class Pilot {
 public:
  // From the request's problem or checkpoint. It may compile.
  static absl::StatusOr<Pilot> Open(Engine& engine, v1::OpenRequest& request);

  void Describe(v1::OpenResponse& response) const;
  void WriteRecipe(v1::Recipe& recipe) const;

  // False if these only repeat the options that were set last. Else Update and Prepare may compile.
  bool Changes(const v1::Options& options) const;
  bool MayCompile(const v1::StepRequest& request) const;

  absl::Status Update(v1::UpdateRequest& request, int64_t room, v1::UpdateResponse& response);

  // An update that is not the robot's. The next step's response tells the robot of it.
  absl::Status Tune(v1::UpdateRequest& request, int64_t room, v1::UpdateResponse& response);
  // For a robot that may have missed that response.
  void TellTuningAgain() { untold_ = tuning_; }

  // Checks a step and applies its options and values. Step or nothing follows it.
  absl::Status Prepare(v1::StepRequest& request, int64_t room);

  // Whether the step was applied before, so that Step only repeats its response.
  bool IsRetry(const v1::StepRequest& request) const;

  // `skipped` steps came before this one, and were only prepared.
  absl::Status Step(v1::StepRequest& request, int skipped, Clock::time_point arrival, int64_t room,
                    Executor& executor, v1::StepResponse& response);

  std::string Save() const;

  // How long a whole step takes on average.
  Clock::duration ExpectedStepTime() const;

  // The same for sessions whose steps cost about the same.
  size_t kind() const;

  const Controller& controller() const { return *controller_; }
  Controller& controller() { return *controller_; }

 private:
  using Sizes = std::map<std::string, int64_t>;

  static Sizes SizesOf(const Values& values);
  absl::Status CheckNumbers(const v1::StepRequest& request) const;
  absl::Status Change(const v1::Options& options, Values changed, int64_t room);
  absl::Status CheckRoom(const Sizes& sizes, int64_t room) const;
  void Remember(const Sizes& sizes);

  std::unique_ptr<Controller> controller_;
  Options last_options_;
  Sizes sizes_;  // Bytes of each map and path
  v1::StepResponse last_step_;
  std::optional<double> last_time_;
  StepCost cost_;
  Tuning tuning_;
  Tuning untold_;           // The part of it that no response has carried
  bool has_gains_ = false;  // Their kernel is compiled.
};

}  // namespace trmpc::server
