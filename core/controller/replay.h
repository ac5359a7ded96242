#pragma once

#include <numeric>
#include <span>
#include <string>
#include <vector>

#include "core/controller/evaluator.h"
#include "core/plans/policy.h"

namespace trmpc {

// One plan rolled out by the plain evaluator, to tell a user what it holds. Allocates nothing
// after construction, except for messages and steering.
class Replay {
 public:
  Replay(const CheckedProblem& problem, Evaluator& evaluator);

  struct Manner {
    int pieces = 1;                  // Each step is integrated in so many equal parts.
    const Policy* anchor = nullptr;  // The states are its nominal ones.
    const Steering* steering = nullptr;
    bool only_states = false;
  };

  // `plan` is in a Batch's row order. The evaluator's trackers are those of `start`, and are so
  // again afterwards.
  void Run(const Moment& start, std::span<const double> plan, const Manner& manner);

  std::span<const double> states() const { return states_; }  // (horizon + 1) x states
  std::span<const double> terms() const {
    return std::span(sums_).first(problem_.problem.terms.size());
  }

  double violation() const {
    return std::accumulate(sums_.begin() + terms().size(), sums_.end(), 0.0);
  }
  // The requirement that is broken most, or "".
  const std::string& MostViolated() const;
  // The first state, term or requirement that was not finite, and when; or "".
  std::string FirstFault() const;

 private:
  void Steer(const Steering& steering, int step, std::span<const double> state);
  void Add(const Program& program, int step);

  const CheckedProblem& problem_;
  Evaluator& evaluator_;
  std::vector<double> states_, control_, previous_, values_, sums_, saved_trackers_;
  struct Fault {
    int step = -1;
    int term = 0;
    double value = 0;
  } fault_;
};

}  // namespace trmpc
