#pragma once

#include <span>
#include <vector>

#include "core/controller/past_dynamics.h"
#include "core/estimation/estimator.h"
#include "trmpc/step.h"

namespace trmpc {

// What a problem's `estimate` and `noise` lines do in a session: the estimator, in the problem's
// own names.
class Learner {
 public:
  Learner(const CheckedProblem& problem, const TransitionKernel& kernel, const LiveData& data);
  static int64_t MemoryBytes(const CheckedProblem& problem, const TransitionKernel& kernel);

  // Of what a client says about estimated params. `values` have the right shapes.
  static absl::Status Check(const Problem& problem, const Values& values);
  static absl::Status Check(const Problem& problem, const StepInput& input);

  // Takes in a state. It learns nothing from it, if the commands that led there are not known.
  void Observe(const StepInput& input, const PastStep& step, bool commands_known,
               std::span<const double> trackers);
  // The same for a state that has nothing to do with the one before.
  void Restart(const StepInput& input, double longest_delay);
  // Goes on from the client's estimates, or starts again from its own values.
  void Adopt(std::span<const Estimate> estimates);
  void Adopt(const Values& values);

  std::span<const double> state() const { return state_; }  // To plan from
  std::span<const double> params() const;                   // One for each of Problem::estimates
  const estimation::Estimator& estimator() const { return estimator_; }

  // Only the first call allocates. The live data hold the estimates.
  void Report(StepResult& result) const;
  void Exchange(Archive& archive);

 private:
  void ReadState(std::span<const double> measured);

  const Problem& problem_;
  const estimation::System& system_;
  const LiveData& data_;
  PastDynamics dynamics_;
  estimation::Estimator estimator_;
  std::vector<double> state_;
  int most_pieces_;
  bool started_ = false;
  double blind_for_ = 0;  // Seconds until the commands that act are again known ones
};

}  // namespace trmpc
