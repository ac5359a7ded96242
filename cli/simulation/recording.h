#pragma once

#include <absl/status/statusor.h>

#include <optional>

#include "cli/simulation/json.h"
#include "cli/simulation/motion.h"
#include "core/controller/plant.h"
#include "trmpc/client.h"

namespace trmpc::cli {

// The part of a page's tick that comes from the controller.
Json DescribeReply(const client::Reply& reply);

// One run, tick by tick, in the form that cli/pages/report.js reads.
class Recording {
 public:
  // Refuses a run that no browser could show.
  static absl::StatusOr<Recording> Create(const CheckedProblem& checked, int steps);

  // Changes that hold from the next tick on.
  void AddScene(const Values& values);
  // Call it before the plant applies the reply.
  void AddTick(Plant& plant, const client::Reply& reply, double round_trip_us);
  void Finish(const Plant& plant);

  Json Take() && { return std::move(page_); }

 private:
  Recording(const CheckedProblem& checked, int steps, std::optional<Motion> motion);

  void CloseTick(const Plant& plant);
  void AddEstimates(const Plant& plant, const client::Reply& reply);

  const Problem* problem_;
  Json page_;
  std::vector<ArrayInfo> scene_params_;
  int steps_;
  std::optional<Motion> motion_;
};

}  // namespace trmpc::cli
