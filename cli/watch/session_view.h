#pragma once

#include <absl/status/statusor.h>

#include <memory>
#include <optional>

#include "cli/simulation/json.h"
#include "cli/simulation/poser.h"
#include "core/controller/checked_problem.h"
#include "server/wire/watch.pb.h"

namespace trmpc::cli {

// Turns one session's frames into the form that cli/pages/live.js reads. Immutable.
class SessionView {
 public:
  static absl::StatusOr<std::shared_ptr<const SessionView>> Create(const v1::Problem& problem);

  Json DescribeProblem() const;
  absl::StatusOr<Json> DescribeFrame(watch::Frame frame) const;

 private:
  explicit SessionView(std::shared_ptr<const CheckedProblem> problem);

  bool Fits(const watch::Frame& frame) const;
  Json DescribeStep(const watch::Frame& frame, const Values& values) const;

  const std::shared_ptr<const CheckedProblem> problem_;
  std::optional<Poser> poser_;
};

}  // namespace trmpc::cli
