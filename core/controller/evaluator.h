#pragma once

#include <array>
#include <span>
#include <vector>

#include "core/controller/checked_problem.h"
#include "core/controller/live_data.h"
#include "core/controller/trackers.h"

namespace trmpc {

// Runs a problem's plain programs for one trajectory. Allocates nothing after construction.
class Evaluator {
 public:
  // Without `own_scratch`, call UseScratch before any program runs.
  Evaluator(const CheckedProblem& problem, const LiveData& data, bool own_scratch = true);
  Evaluator(const Evaluator&) = delete;  // The bindings point into this object.

  // Sets what programs read, until the next call. `control` may be empty: the previous one holds.
  const Bindings& Bind(const Moment& moment, std::span<const double> control, int step);
  void Run(const Program& program, std::span<double> outputs) {
    program.Run(bindings_, scratch_, outputs.data());
  }

  void SetStepLength(double seconds) { step_length_ = seconds; }

  // The bound state `seconds` later. Trackers move to where the state was. `next` may be that
  // state.
  void Advance(double seconds, std::span<double> next);

  // Moves the path trackers to the bound state; one whose path is new looks along all of it.
  void FollowPaths();
  // Makes the bound state the one from which `highest` looks at the next step.
  void MarkPoints();
  void CarryOver(int path, const PathIndex& old) { trackers_.CarryOver(path, old); }
  void ForgetTrackers() { trackers_.Forget(); }

  std::span<double> trackers() { return trackers_.slots(); }
  // At least CheckedProblem::scratch_size numbers, which need not last from one call to the next.
  void UseScratch(std::span<double> scratch) { scratch_ = scratch; }
  void SetDraws(const double* draws) { bindings_[Input::kDraw] = draws; }

  void Exchange(Archive& archive) { trackers_.Exchange(archive); }

 private:
  const CheckedProblem& problem_;
  const LiveData& data_;
  Bindings bindings_;
  std::array<double, kClockSlots> clock_ = {};
  double step_length_ = 0;
  Trackers trackers_;
  std::vector<double> references_, moved_trackers_, own_scratch_;
  std::span<double> scratch_;
};

}  // namespace trmpc
