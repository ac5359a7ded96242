#pragma once

#include <absl/functional/function_ref.h>

#include <span>
#include <vector>

#include "cli/simulation/json.h"
#include "core/graph/problem.h"
#include "core/graph/program.h"

namespace trmpc::cli {

// Turns a mechanism's states into the numbers that cli/pages/motion.js reads.
class Poser {
 public:
  // Runs a program with the robot's live values.
  using Evaluate = absl::FunctionRef<std::vector<double>(
      const Program& program, std::span<const double> state, double time)>;

  // `problem` has a mechanism.
  explicit Poser(const Problem& problem);

  Json Describe() const { return {{"parts", parts_}, {"trails", tips_.output_count() / 3}}; }
  int64_t numbers() const;  // Of a pose and its trails

  const Program& pose() const { return pose_; }
  // The mechanism's tips at some of `times`, for each of which `states` has a row.
  std::vector<double> Trails(Evaluate evaluate, std::span<const double> states,
                             std::span<const double> times) const;

 private:
  Json parts_;
  Program pose_, tips_;
  size_t width_;
  int trail_points_;
};

}  // namespace trmpc::cli
